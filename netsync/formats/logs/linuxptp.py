"""The lines of linuxptp's `ptp4l`, `phc2sys` and `ts2phc`, alone or in a system log.

    ptp4l[100.000]: master offset 1000 s0 freq +0 path delay 800
    Jan  1 00:00:00 lab phc2sys[71]: [100.250] CLOCK_REALTIME phc offset -12 s2 freq +35 delay 500

In brackets is the time since boot. The offset is the local clock minus its source, in nanoseconds.
The servo is unlocked in state s0, steps the clock by minus the offset in s1, and steers it in s2
and s3.
"""

import re
from fractions import Fraction

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets, Origin
from netsync.core.types import Indices, Mask
from netsync.formats.logs.lines import Fields
from netsync.formats.logs.rows import CLOCK, REFERENCE, described
from netsync.formats.text import Document

_NANOSECOND = Fraction(1, 10**9)
_PROGRAM = "(?:ptp4l|phc2sys|ts2phc)"
_LINE = re.compile(
    rf"^(?!#)(?:(?!{_PROGRAM})(?:\S++ ++){{1,6}}?(?P<host>[A-Za-z][\w.-]*+) (?={_PROGRAM}))?"
    r".{0,200}\[ *(?P<time>\d{1,11}\.\d{1,9})\]:?[ \t]+"
    r"(?P<subject>(?:\S++[ \t]++){1,6}?)offset[ \t]+(?P<offset>-?\d{1,19})[ \t]+"
    r"s(?P<state>\d)[ \t]+freq[ \t]+[-+]?\d+(?:[ \t]+delay[ \t]+(?P<delay>\d{1,12}))?",
    re.MULTILINE | re.ASCII,
)
_HINT = re.compile(r"offset[ \t]+-?\d+[ \t]+s\d[ \t]+freq")
_SUMMARY = re.compile(r"rms +\d+ max +\d+ freq +[-+]\d+ \+/-")
_SOURCES = ("master", "phc", "sys", "pps")
_TAG_LEVEL = re.compile(r":\d\]")  # a message tag may end in the level of each message


def read_linuxptp(document: Document) -> Offsets | None:
    fields = Fields(document, _LINE, "other") if _HINT.search(document.text) else None
    if fields is None or not len(fields.lines):
        if _SUMMARY.search(document.text):
            raise InputError(
                f"{document.name} has only linuxptp's summaries (rms, max), which give no offset "
                "its sign. Log every sample: set ptp4l's summary_interval to its "
                "logSyncInterval, and run phc2sys without -u."
            )
        return None
    subjects, subject = fields.distinct("host", "subject")
    pairs = _pairs(subjects)
    nodes = list(dict.fromkeys(name for pair in pairs for name in pair))
    number = {name: index for index, name in enumerate(nodes)}
    i, j = np.array([[number[name] for name in pair] for pair in pairs])[subject].T
    state, size = fields.numbers("state"), len(i)
    # Only phc2sys gives each reading's own round trip. The path delay of ptp4l is filtered.
    delay = np.nan_to_num(fields.numbers("delay")) * 1e-9
    origin = Origin(
        references=tuple(dict.fromkeys(source for _, source in pairs)),
        steered=tuple(nodes[node] for node in np.unique(i[state > 0]).tolist()),
        stepped_rows=tuple(np.flatnonzero(state == 1).tolist()),
        chronological=True,
    )
    offset, time = fields.seconds("offset", _NANOSECOND), fields.seconds("time")
    log = Offsets(
        nodes, i, j, offset, np.ones(size), time, (), delay if delay.any() else None, origin
    )
    kept = fields.skip(_repeats(log, i * len(nodes) + j), "that the log has twice")
    meaning = "linuxptp's offset is the local clock minus its source, at the time since boot"
    return described(log, kept, document.name, meaning, fields.notes)


def _pairs(subjects: list[tuple[str, ...]]) -> list[tuple[str, str]]:
    """The names of each subject's clock and source. They say only what tells subjects apart."""
    parts = []
    for host, subject in subjects:
        words = _TAG_LEVEL.sub("]", subject).split()
        source = words.pop() if words[-1] in _SOURCES else "pps"  # ts2phc names no source
        device = words.pop() if words and source != "master" and words[-1][-1] != "]" else CLOCK
        parts.append((host, " ".join(words).strip("[]"), device, source))
    if len(set(parts)) == 1:
        return [(device, REFERENCE) for *_, device, _ in parts]
    hosts, tags = ({part[index] for part in parts} for index in (0, 1))
    pairs = []
    for host, tag, device, source in parts:
        prefix = f"{host} " * (len(hosts) > 1) + f"{tag} " * (len(tags) > 1)
        pairs.append((f"{prefix}{device}".strip(), f"{prefix}{source}".strip()))
    return pairs


def _repeats(log: Offsets, link: Indices) -> Mask:
    """With -m under systemd, each line reaches the journal by two ways."""
    assert log.time is not None
    order = np.argsort(link, kind="stable")
    earlier, later = order[:-1], order[1:]
    repeats = np.zeros(len(link), bool)
    repeats[later] = (
        (link[earlier] == link[later])
        & (log.time.change(earlier, later) == 0)
        & (log.offset.change(earlier, later) == 0)
    )
    return repeats
