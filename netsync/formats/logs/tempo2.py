"""TEMPO2 clock files: `# FROM TO`, then Modified Julian Dates and corrections in seconds.

TEMPO2 adds a correction to a time on the first clock to get the time on the second.
"""

import re
from fractions import Fraction

from netsync.core.offsets import Offsets
from netsync.formats.logs.lines import NUMBER, Fields, line_pattern, mostly_matches
from netsync.formats.logs.rows import against_one, described, from_mjd
from netsync.formats.table.header import names_a_quantity
from netsync.formats.text import Document

# Time scales are written as TAI or UTC(GPS), which tells this line from any other comment.
_SCALE = r"[A-Z][A-Z\d_-]+(?:\(\S+\))?|\w+\(\S+\)"
_HEADER = re.compile(rf"\s*#[ \t]*({_SCALE})[ \t]+({_SCALE})(?:[ \t]+{NUMBER})?[ \t]*(?:#.*)?\n")
_LINE = line_pattern(rf"(?P<day>{NUMBER})", rf"(?P<offset>{NUMBER})")
_FIRST_DAY, _LAST_DAY = 15_020, 88_069  # the years 1900 and 2100


def read_tempo2(document: Document) -> Offsets | None:
    header = _HEADER.match(document.text[:1000])
    if not header or header[1] == header[2] or any(map(names_a_quantity, header.groups())):
        return None
    if not mostly_matches(document, _LINE):
        return None
    fields = Fields(document, _LINE)
    day = fields.numbers("day")
    # Files often begin at day 0 or end at day 99999, only so that TEMPO2 never runs out of them.
    kept = fields.skip((day < _FIRST_DAY) | (day > _LAST_DAY), "dated before 1900 or after 2100")
    first, second = header.groups()
    time = from_mjd(fields.seconds("day", Fraction(86_400)))
    log = against_one([second], None, first, fields.seconds("offset"), time)
    meaning = f"TEMPO2's correction is {second!r} minus {first!r}"
    return described(log, kept, document.name, meaning, fields.notes)
