"""chrony's `measurements.log`, as the `log` directive in chrony.conf(5) describes it."""

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import TWO_WAY_NOISE_RATIO, Offsets
from netsync.formats.logs.lines import HOST, NUMBER, Fields, line_pattern, mostly_matches
from netsync.formats.logs.rows import against_one, described, with_origin
from netsync.formats.text import Document

_LINE = line_pattern(
    r"(?P<date>\d{4}-\d\d-\d\d[ \t]+\d\d:\d\d:\d\d)",
    r"(?P<server>\S{1,100})",
    r"[-+N?]",  # leap status
    r"\d+",  # stratum
    r"(?P<tests>[01]{3}[ \t]+[01]{3,4})",  # those of RFC 5905
    r"[01]{2,4}",  # chrony's own, mostly on the delay
    r"-?\d+",  # local poll
    r"-?\d+",  # remote poll
    NUMBER,  # score
    rf"(?P<offset>{NUMBER})",
    rf"(?P<delay>{NUMBER})",
    NUMBER,  # dispersion, which shows that the delay is not cut short
)
_OTHER_LOGS = {"Freq ppm": "tracking", "Std dev'n": "statistics", "Cooked offset": "refclocks"}


def read_chrony(document: Document) -> Offsets | None:
    if not mostly_matches(document, _LINE):
        banner = document.text[:1000]
        for heading, name in _OTHER_LOGS.items():
            if "Date (UTC) Time" in banner and heading in banner:
                raise InputError(
                    f"{document.name} is chrony's {name}.log, which is not read. Give its "
                    "measurements.log, which 'log measurements' in chrony.conf turns on."
                )
        return None
    fields = Fields(document, _LINE)
    servers, server = fields.distinct("server")
    results, result = fields.distinct("tests")
    # A packet that fails is logged with an offset of zero, or comes from a server with no time.
    failed = np.array(["0" in tests for (tests,) in results])[result]
    kept = fields.skip(failed, "that failed NTP's tests")
    names = [name for (name,) in servers]
    offset, time = fields.seconds("offset"), fields.dates("date")
    log = against_one(names, server, HOST, offset, time, fields.numbers("delay"))
    log = with_origin(log, steered=(HOST,), noise_ratio=TWO_WAY_NOISE_RATIO)
    meaning = f"chrony's offset is each server minus '{HOST}'"
    return described(log, kept, document.name, meaning, fields.notes)
