"""The `peerstats`, `loopstats` and `rawstats` of ntpd and NTPsec.

Each line begins with a Modified Julian Date and the seconds past midnight UTC. An offset is NTP's
θ: the server minus the host, in seconds.
"""

from fractions import Fraction

import numpy as np

from netsync.core.offsets import TWO_WAY_NOISE_RATIO, Offsets, Seconds
from netsync.core.types import Floats
from netsync.formats.logs.lines import HOST, NUMBER, Fields, line_pattern, mostly_matches
from netsync.formats.logs.rows import (
    CLOCK,
    REFERENCE,
    against_one,
    described,
    from_mjd,
    two_way,
    with_origin,
)
from netsync.formats.text import Document

_WHEN = r"(?P<day>[4-9]\d{4})", r"(?P<second>\d{1,5}\.\d{1,9})"
_ADDRESS = r"(?![-+]?[\d.]+[eE][-+]?\d+\s)(?:\d+(?:\.\d+){3}|[\d.:]*[A-Za-z:]\S{0,100})"
_END = r"[ \t]*$"
_PEERSTATS = line_pattern(
    *_WHEN,
    rf"(?P<server>{_ADDRESS})",
    r"(?P<status>[\da-fA-F]{1,4})",
    rf"(?P<offset>{NUMBER})",
    rf"(?P<delay>{NUMBER})",
    rf"{NUMBER}(?:[ \t]+{NUMBER})?",  # dispersion, and since NTPv4 jitter
    end=_END,
)
_LOOPSTATS = line_pattern(
    *_WHEN,
    rf"(?P<offset>{NUMBER})",
    *[NUMBER] * 3,  # frequency, jitter and wander
    r"-?\d\d?",  # time constant
    end=_END,
)
_RAWSTATS = line_pattern(
    *_WHEN,
    rf"(?P<server>{_ADDRESS})",
    r"\S+",  # the host's own address
    *(rf"(?P<t{number}>\d{{1,10}}\.\d{{3,12}})" for number in (1, 2, 3, 4)),
)
_SYSTEM_PEER = 6  # in the three lowest bits of the status word's high byte; 7 is a PPS peer


def read_peerstats(document: Document) -> Offsets | None:
    if not mostly_matches(document, _PEERSTATS):
        return None
    fields = Fields(document, _PEERSTATS)
    offset, delay = fields.seconds("offset"), fields.numbers("delay")
    kept = fields.skip((offset.floats() == 0) & (delay == 0), "without a measurement")
    log = _against_host(fields, offset, delay)
    if any(int(word, 16) >> 8 & 7 >= _SYSTEM_PEER for (word,) in fields.distinct("status")[0]):
        log = with_origin(log, steered=(HOST,))
    meaning = f"the offset in ntpd's peerstats is each server minus '{HOST}'"
    return described(log, kept, document.name, meaning, fields.notes)


def read_loopstats(document: Document) -> Offsets | None:
    if not mostly_matches(document, _LOOPSTATS):
        return None
    fields = Fields(document, _LOOPSTATS)
    behind = fields.seconds("offset")
    ahead = Seconds(-behind.whole, -behind.fraction)
    log = with_origin(against_one([CLOCK], None, REFERENCE, ahead, _time(fields)), steered=(CLOCK,))
    meaning = f"the host '{CLOCK}' leads its sources by minus the offset in ntpd's loopstats"
    return described(log, None, document.name, meaning, fields.notes)


def read_rawstats(document: Document) -> Offsets | None:
    if not mostly_matches(document, _RAWSTATS):
        return None
    fields = Fields(document, _RAWSTATS)
    stamps = [fields.seconds(name) for name in ("t1", "t2", "t3", "t4")]
    offset, delay = two_way(*stamps)
    unset = np.any([stamp.floats() == 0 for stamp in stamps], axis=0)
    kept = fields.skip(unset | (delay < 0), "without a whole exchange")
    log = with_origin(_against_host(fields, offset, delay), steered=(HOST,))
    meaning = f"the timestamps in ntpd's rawstats give each server minus '{HOST}'"
    return described(log, kept, document.name, meaning, fields.notes)


def _against_host(fields: Fields, offset: Seconds, delay: Floats) -> Offsets:
    servers, server = fields.distinct("server")
    log = against_one([name for (name,) in servers], server, HOST, offset, _time(fields), delay)
    return with_origin(log, noise_ratio=TWO_WAY_NOISE_RATIO)


def _time(fields: Fields) -> Seconds:
    return from_mjd(fields.seconds("day", Fraction(86_400))).plus(fields.numbers("second"))
