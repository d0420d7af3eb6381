"""Recognising the log of a known program."""

from dataclasses import replace

from netsync.core.offsets import Offsets
from netsync.formats.logs.chrony import read_chrony
from netsync.formats.logs.linuxptp import read_linuxptp
from netsync.formats.logs.ntpd import read_loopstats, read_peerstats, read_rawstats
from netsync.formats.logs.tempo2 import read_tempo2
from netsync.formats.text import Document

# Each returns None for a file that is not of its format.
_READERS = (read_chrony, read_peerstats, read_loopstats, read_rawstats, read_tempo2, read_linuxptp)


def read_program_log(document: Document, has_options: bool) -> Offsets | None:
    log = next(filter(None, (read(document) for read in _READERS)), None)
    if log is None or not has_options:
        return log
    unused = "Warning: this format fixes its columns and units, so those given were not used."
    return replace(log, notes=(*log.notes, unused))
