"""What the columns of a table mean: headings, their synonyms, and the user's own choices."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from netsync.core.errors import InputError, suggest
from netsync.formats.table import units
from netsync.formats.wording import column_option, counted, listed, quoted

# By role, a column's heading or its number counted from 1. An empty name leaves the role out.
Choices: TypeAlias = Mapping[str, str | int]


_THINGS = ("node", "mote", "sensor", "clock", "device", "station")
_NODE = {
    thing + word
    for thing in ("", *_THINGS)
    for word in ("", "id", "name", "label", "mac", "addr", "address")
}


def _end_of_link(words: str, marks: str) -> str:
    """Such as `src`, `from_node`, `sender id`, `node_a` and `id1`."""
    names = [word + node for word in words.split() for node in _NODE]
    names += [node + mark for mark in (*words.split(), *marks) for node in _NODE]
    return " ".join(name for name in names if not name.isdigit())


_SPELLINGS = {
    "i": _end_of_link("src source from sender tx transmitter", "iau1"),
    "j": _end_of_link("dst dest destination target to receiver rx", "jbv2"),
    "node": " ".join(_NODE),
    "phase": "phi φ theta θ angle phasediff phasedifference relativephase phaseoffset",
    "offset": "clockoffset timeoffset timediff timedifference clockdiff clockdifference",
    "weight": "w weights",
    "sigma": "σ std stddev stdev sd standarddeviation",
    "time": "t timestamp datetime date unixtime epoch elapsed elapsedtime timeslot slot asn",
    "day": "date mjd timemjd mjdutc",
    "delay": "rtt roundtrip roundtripdelay roundtriptime",
    "frequency": "freq fractionalfrequency",
    **{f"t{number}": "" for number in (1, 2, 3, 4)},
    "initiator": "client master requester",
    "responder": "server slave",
    "beacon": "beaconid broadcast broadcastid seq seqno sequence sequencenumber packet packetid",
    "delivery": "pdr prr probability prob deliveryratio deliveryrate deliveryprobability",
    "loss": "lossrate lossratio packetloss",
    "channel": "",
    "x": "xpos posx positionx xcoord xcoordinate easting",
    "y": "ypos posy positiony ycoord ycoordinate northing",
    "z": "zpos posz positionz zcoord zcoordinate height altitude elevation",
    "longitude": "lon long lng",
    "latitude": "lat",
    "temperature": "temp",
}
_SYNONYMS = {role: {role, *names.split()} for role, names in _SPELLINGS.items()}
LABEL_ROLES = ("i", "j", "node", "initiator", "responder", "beacon")
# Naming a column for a role on one side sets aside the roles on the other.
_RIVALS = (
    ({"phase"}, {"offset"}),
    ({"weight"}, {"sigma"}),
    ({"i"}, {"initiator"}),
    ({"j"}, {"responder"}),
    ({"delivery"}, {"loss"}),
    ({"x", "y"}, {"longitude", "latitude"}),
)
_LONGEST_HEADING = 200
_BRACKETED = re.compile(r"(.+?)[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")


@dataclass(frozen=True)
class Heading:
    text: str  # as typed
    key: str  # without case, punctuation and unit
    unit: str | None = None


@dataclass(frozen=True)
class Schema:
    """One kind of table."""

    roles: tuple[str, ...]
    required: tuple[tuple[str, ...], ...]  # any one of these sets of roles will do
    unnamed: Mapping[int, tuple[str, ...]]  # by width, the roles of a table without a header
    cure_unnamed: str  # for any other width
    may_have_totals: bool = True  # else a last row that begins with "Total" is a node's


def parse_heading(text: str) -> Heading:
    """Split `Offset (us)`, `offset_us`, `offsetUs` or `offset in µs` into name and unit."""
    plain = unicodedata.normalize("NFKC", text.strip()[:_LONGEST_HEADING].replace("º", "°"))
    if bracketed := _BRACKETED.fullmatch(plain):
        unit = bracketed[2].lower().replace(" ", "")
        return Heading(text.strip(), "".join(_words(bracketed[1])), unit or None)
    words = _words(plain)
    for length in (2, 1):  # two words for "deg C"
        name, unit = words[:-length], "".join(words[-length:])
        if name and unit in units.KNOWN and "".join(words) not in _SYNONYMS["time"]:
            return Heading(text.strip(), "".join(name[:-1] if name[-1] == "in" else name), unit)
    return Heading(text.strip(), "".join(words))


def names_a_quantity(text: str) -> bool:
    key = parse_heading(text).key
    return any(key in names for role, names in _SYNONYMS.items() if role not in LABEL_ROLES)


def role_called(typed: str, schema: Schema) -> str | None:
    """The role that a user means, by its own name or by that of a column which plays it."""
    return next((role for role in schema.roles if typed.strip().lower() in _SYNONYMS[role]), None)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[°%]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


class Roles:
    """Finds the column for each role of a schema, given the user's choices."""

    def __init__(self, schema: Schema, choices: Choices | None, file: str) -> None:
        self.schema = schema
        self.file = file
        self.choices: dict[str, Heading] = {}
        for typed, name in (choices or {}).items():
            if (role := role_called(typed, schema)) is None:
                hint = suggest(typed, schema.roles)
                raise InputError(f"{file}: a column cannot have the role '{typed}' here. {hint}")
            self.choices[role] = parse_heading(str(name))
        self.named = {role for role, choice in self.choices.items() if choice.text}
        self.automatic = [role for role in schema.roles if role not in self.choices]
        if "time" in self.choices and "time" not in self.named:
            self.automatic = [role for role in self.automatic if role != "day"]
        for rivals in _RIVALS:
            for one, other in (rivals, rivals[::-1]):
                if self.named & one and not self.named & other:
                    self.automatic = [role for role in self.automatic if role not in other]

    @property
    def by_number(self) -> bool:
        return bool(self.named) and all(self.choices[role].key.isdecimal() for role in self.named)

    def is_header(self, cells: Sequence[str]) -> bool:
        headings = list(map(parse_heading, cells))
        found = {role for role in self.automatic if _synonymous(role, headings)}
        by_name = {role for role in self.named if not self.choices[role].key.isdecimal()}
        found |= {role for role in by_name if _matching(self.choices[role], headings)}
        return bool(found) and self._suffice(found | (self.named - by_name))

    def assign(self, header: Sequence[str] | None, width: int) -> dict[str, tuple[int, Heading]]:
        """For each role that the table has, its column's index and heading."""
        blank = [Heading(f"column {index + 1}", "") for index in range(width)]
        headings = blank if header is None else list(map(parse_heading, header))
        found = {role: self._chosen(role, headings) for role in self.choices if role in self.named}
        taken = {index for index, _ in found.values()}
        if len(taken) < len(found):
            raise InputError(f"{self.file}: one column is named for two roles. Give it one.")
        unnamed = self._unnamed(width) if header is None else ()
        for role in self.automatic:
            candidates = [unnamed.index(role)] if role in unnamed else _synonymous(role, headings)
            candidates = [index for index in candidates if index not in taken and index < width]
            # Any of a node's names will do, and so will any of a day's.
            if len(candidates) > 1 and role not in ("node", "day"):
                names = [headings[index].text for index in candidates]
                raise InputError(
                    f"{self.file}: each of the columns {listed(names)} could be '{role}'. "
                    f"Choose by name or number, as in {column_option(role, candidates[0] + 1)}."
                )
            if candidates:
                found[role] = candidates[0], headings[candidates[0]]
        if not self._suffice(set(found)):
            raise self._missing(set(found), header)
        return {role: found[role] for role in self.schema.roles if role in found}

    def _suffice(self, roles: set[str]) -> bool:
        return any(roles.issuperset(required) for required in self.schema.required)

    def _unnamed(self, width: int) -> tuple[str, ...]:
        known = self.schema.unnamed
        if width not in known and not self.named:
            raise InputError(
                f"{self.file} has no header, so the meaning of its {counted(width, 'column')} is "
                "unknown. "
                f"{self.schema.cure_unnamed}"
            )
        return known[width if width in known else min(known)]

    def _chosen(self, role: str, headings: Sequence[Heading]) -> tuple[int, Heading]:
        choice = self.choices[role]
        matches = _matching(choice, headings)
        if choice.key.isdecimal() and 1 <= int(choice.key) <= len(headings):
            matches = [int(choice.key) - 1]
        if len(matches) != 1:
            raise InputError(
                f"{self.file} has {'more than one' if matches else 'no'} column "
                f"{quoted(choice.text)} for '{role}'. Give the name or number of one of these: "
                f"{', '.join(quoted(heading.text) for heading in headings[:50])}."
            )
        heading = headings[matches[0]]
        return matches[0], replace(heading, unit=choice.unit or heading.unit)

    def _missing(self, found: set[str], header: Sequence[str] | None) -> InputError:
        nearest = min(self.schema.required, key=lambda required: len(set(required) - found))
        role = next(role for role in nearest if role not in found)
        needs = " or ".join(",".join(required) for required in self.schema.required)
        has = "no header" if header is None else f"the header {listed(header)}"
        return InputError(
            f"{self.file} has {has}, and no column for '{role}'. Give it a header with {needs}, "
            f"or choose the column by name or number with {column_option(role)}."
        )


def _synonymous(role: str, headings: Sequence[Heading]) -> list[int]:
    exact = [index for index, heading in enumerate(headings) if heading.key == role]
    similar = [index for index, heading in enumerate(headings) if heading.key in _SYNONYMS[role]]
    # pandas and R leave the heading of the row names empty.
    row_names = [0] if role == "node" and headings and not headings[0].text else []
    return exact or similar or row_names


def _matching(choice: Heading, headings: Sequence[Heading]) -> list[int]:
    """The columns that a choice names. It may add a unit, or leave out that of the heading."""
    exact = [index for index, heading in enumerate(headings) if heading.text == choice.text]
    return exact or [
        index
        for index, heading in enumerate(headings)
        if heading.key == choice.key != ""
        and (heading.unit == choice.unit or not (choice.unit and heading.unit in units.KNOWN))
    ]
