"""What tables of phases and of offsets share: the values' unit, the weights, the usable rows."""

import re
import unicodedata
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction

import numpy as np

from netsync.core.errors import InputError, suggest
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.table import units
from netsync.formats.table.header import parse_heading
from netsync.formats.table.labels import drop_unused
from netsync.formats.table.reader import Table
from netsync.formats.wording import column_option, counted, listed, quoted, unit_option

_UNIT_IN_WORDS = re.compile(r"\b(?:[µμumn]s|(?i:(?:milli|micro|nano)seconds?|deg|degrees))\b")
_LIKE_WEIGHTS = {  # headings, and the role that each could play as it stands
    **dict.fromkeys(("weight", "kappa"), "weight"),
    **dict.fromkeys(("sigma", "uncertainty", "error", "stderr"), "sigma"),
    **dict.fromkeys(("variance", "var"), ""),
}
_NOT_TIMES_OF_A_PHASE = {  # units that rarely mean a time when they follow a phase
    "d": "degrees or days",
    "h": "hours, an hour angle, or no unit at all",
    "min": "minutes of arc, minutes of time, or a minimum",
}


@dataclass(frozen=True)
class Rows:
    """The rows of a table that are `kept`."""

    kept: Mask
    nodes: list[str]
    i: Indices
    j: Indices
    weight: Floats
    notes: list[str]


def read_rows(
    table: Table,
    role: str,
    unit: str,
    size: float | Fraction,
    names: list[str],
    ends: Indices,
    empty: Mask,
    difference: str,
    remarks: list[str],
    is_assumed: bool,
) -> Rows:
    """Weigh the rows, skip those that say nothing, and put into words what was read.

    The column `role` holds a `difference` in `unit`, which is `size` seconds or radians.
    """
    weight = _weights(table, unit, float(size))
    kept = table.skip(empty | (ends < 0).any(axis=0) | np.isnan(weight), "without a value")
    kept &= table.skip(kept & (ends[0] == ends[1]), "from a node to itself")
    kept &= table.skip(kept & (weight == 0), "of weight zero")
    table.require_rows(kept)
    nodes, (i, j), unused = drop_unused(names, ends[:, kept])

    parts = [f"{table.title(role)} is {difference}, in {unit}"]
    if "weight" in table:
        parts.append(f"{table.title('weight')} is the weight")
    if "sigma" in table:
        parts.append(f"{table.title('sigma')} is σ in {table.headings['sigma'].unit or unit}")
    rows = counted(len(i), "phase" if unit in units.RADIANS else "offset")
    read = f"Read {rows} between {counted(len(nodes), 'node')} from {table.name}"
    notes = [f"{read}: {'; '.join(parts + remarks)}.", *table.notes]
    if unused:
        notes.append(
            f"Left out {counted(len(unused), 'node')} with no other row: {listed(unused)}."
        )
    notes += _unused_weights(table)
    if is_assumed:
        notes += _doubts_about(unit, table)
    return Rows(kept, nodes, i, j, weight[kept], notes)


def value_unit(table: Table, role: str, given: str | None) -> str:
    """The unit of the values. It, and not the column's name, tells phases from offsets."""
    sizes = {**{u: ("s", size) for u, size in units.SECONDS.items()}, **units.RADIANS}
    heading = table.headings[role]
    if heading.unit in units.COUNTS:
        raise InputError(
            f"{table.name}: the heading {table.title(role)} has no unit of time or angle. "
            "Convert the values, and head them as in 'offset (us)'."
        )
    if role == "phase" and heading.unit in _NOT_TIMES_OF_A_PHASE:
        if given is None:
            raise InputError(
                f"{table.name}: the {quoted(heading.unit)} in the heading {table.title(role)} "
                f"could mean {_NOT_TIMES_OF_A_PHASE[heading.unit]}. "
                f"State the unit, as in {unit_option('deg')}."
            )
        heading = replace(heading, unit=None)
    if given is None:
        if heading.unit == "min" and heading.text[-1].isalpha():  # minutes, or a minimum?
            heading = replace(heading, unit="")
        if heading.unit is not None and heading.unit not in sizes:
            raise InputError(
                f"{table.name}: the heading {table.title(role)} has no unit of time or angle that "
                f"is known. Give one, as in {unit_option('us')}."
            )
        return heading.unit or ("rad" if role == "phase" else "s")
    unit = unicodedata.normalize("NFKC", given).strip().lower()
    if unit not in sizes:
        hint = suggest(unit, ["rad", "deg", "cycles", "s", "ms", "us", "ns", "ps"])
        raise InputError(f"{table.name}: {quoted(given)} is not a unit of time or angle. {hint}")
    if sizes.get(heading.unit or unit, sizes[unit]) != sizes[unit]:
        raise InputError(
            f"{table.name}: the unit {quoted(given)} contradicts the heading {table.title(role)}. "
            "Remove the option, or correct the heading."
        )
    return unit


def _doubts_about(assumed: str, table: Table) -> list[str]:
    """Signs that the values are not in the unit that is assumed where none is stated."""
    if any(name.lower() in ("unit", "units") for name in table.left_out):
        raise InputError(
            f"{table.name}: a column of units is not read. Bring the values to one unit, and give "
            f"it in their heading or as in {unit_option(assumed)}."
        )
    likely = assumed
    if mention := _UNIT_IN_WORDS.search("\n".join(table.remarks)):
        likely = mention[0].lower()
        doubt = f"mentions {quoted(mention[0])}, but its values were read in {assumed}"
    elif not table.has_header:
        doubt = f"has no header to say that its values are in {assumed}"
    else:
        return []
    return [f"Warning: {table.name} {doubt}. State the unit, as in {unit_option(likely)}."]


def _unused_weights(table: Table) -> list[str]:
    if "weight" in table or "sigma" in table:
        return []
    return [
        f"Warning: all rows weigh the same, since {quoted(name)} is not read as weight or sigma. "
        + (
            f"If it is one, name it as in {column_option(role, name)}."
            if (role := _LIKE_WEIGHTS[like])
            else "To use a variance, add its square root as a column 'sigma'."
        )
        for name in table.left_out
        for like in get_close_matches(parse_heading(name).key, _LIKE_WEIGHTS, 1, cutoff=0.8)
    ][:1]


def _weights(table: Table, unit: str, size: float) -> Floats:
    role = table.one_of("weight", "sigma")
    if role is None:
        return np.ones(len(table.lines))
    is_share = role == "weight" and table.has_percentages(role)
    values = table.shares(role) if is_share else table.numbers(role)
    if role == "weight":
        table.refuse(values < 0, role, "is negative. A weight must be above zero.")
        table.refuse(values > 1e200, role, "is too large. Scale the weights down.")
        return values
    table.refuse(values <= 0, role, "is not a standard deviation, which must be above zero.")
    table.refuse((values < 1e-80) | (values > 1e80), role, "is out of range. Check its unit.")
    sizes = {
        u: float(s) for u, s in (units.RADIANS if unit in units.RADIANS else units.SECONDS).items()
    }
    if unit == "ticks":
        sizes |= {"tick": size, "ticks": size}
    elif size == units.RADIANS["deg"]:
        sizes["d"] = size
    return 1 / (values * table.size_of_unit(role, sizes, size)) ** 2
