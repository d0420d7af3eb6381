"""Measurements from a table, a pose graph or a matrix."""

import re
import unicodedata
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from netsync.core.errors import InputError, suggest
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets, Seconds
from netsync.core.types import Floats, Mask
from netsync.formats.graphs.links import isolated_notes
from netsync.formats.matrices.files import read_matrix_or_documents
from netsync.formats.matrices.hermitian import measurements_of
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.pose_graph import is_pose_graph, read_pose_graph
from netsync.formats.table import units
from netsync.formats.table.header import Choices, Schema, parse_heading
from netsync.formats.table.labels import drop_unused
from netsync.formats.table.reader import Table
from netsync.formats.text import PathLike
from netsync.formats.wording import column_option, counted, listed, quoted, unit_option

_SCHEMA = Schema(
    roles=("i", "j", "phase", "offset", "weight", "sigma", "time"),
    required=(("i", "j", "phase"), ("i", "j", "offset")),
    unnamed={3: ("i", "j", "phase")},
    cure_unnamed="Add a header such as i,j,phase,weight, or number the columns after the third, "
    f"as in {column_option('weight', 4)}.",
)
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
_LARGEST_RADIANS = 7.0  # a full turn, and some noise


def read_measurements(
    path: PathLike, *, columns: Choices | None = None, unit: str | None = None
) -> Measurements | Offsets:
    """Read phases or clock offsets from a table, a 2D pose graph or a Hermitian matrix.

    A matrix may be .npy, .npz, .mat or Matrix Market.
    `columns` gives, by role, the heading or number of a column that is not recognised; of several
    arrays in a file, `{"matrix": NAME}` chooses one.
    `unit` is that of the phases or offsets, where their heading has none.
    The result's `notes` say what was read and what was left out.
    """
    sheets = read_matrix_or_documents(path, columns)
    if isinstance(sheets, Matrix):
        return measurements_of(sheets, unit)
    if not is_pose_graph(sheets[0]):
        return _from_table(Table(sheets, _SCHEMA, columns), unit)
    if unit is not None and units.RADIANS.get(unit.lower()) != 1:
        raise InputError(f"{path} is a pose graph, whose headings are radians. Remove the unit.")
    graph, _ = read_pose_graph(sheets[0], columns)
    read = (
        f"Read {counted(len(graph.i), 'heading')} between {counted(len(graph.nodes), 'pose')} "
        f"from {path}."
    )
    return replace(graph, notes=(read, *graph.notes, *isolated_notes(graph)))


def degrees_warning(table: Table, radians: Floats, cure: str) -> list[str]:
    largest = np.abs(radians).max()
    if largest <= _LARGEST_RADIANS:
        return []
    return [
        f"Warning: the phases in {table.name} reach {largest:.4g}, so they look like degrees, but "
        f"they were read as radians. If they are degrees, {cure}."
    ]


def _from_table(table: Table, given_unit: str | None) -> Measurements | Offsets:
    if "phase" in table and "offset" in table:
        table.leave_out_if_empty("phase")
    table.leave_out_if_empty("weight", "sigma", "time")
    role = table.one_of("phase", "offset") or "phase"
    unit = _unit(table, role, given_unit)
    are_offsets = unit in units.SECONDS
    names, ends = table.labels("i", "j")
    if are_offsets:
        offset = table.seconds(role, units.SECONDS[unit])
        value = offset.fraction
    else:
        table.leave_out("time")  # fixed phases have no skew to fit
        value = table.numbers(role)
        table.refuse(np.abs(value) > 1e15, role, "is too large for a phase. Correct it.")
        value = value * units.RADIANS[unit]
    weight = _weights(table, unit)
    time = table.times("time") if "time" in table else None

    empty = (ends < 0).any(axis=0) | np.isnan(value) | np.isnan(weight)
    kept = table.skip(empty if time is None else empty | np.isnan(time.fraction), "without a value")
    kept &= table.skip(kept & (ends[0] == ends[1]), "from a node to itself")
    kept &= table.skip(kept & (weight == 0), "of weight zero")
    table.require_rows(kept)
    nodes, (i, j), unused = drop_unused(names, ends[:, kept])

    notes = [_summary(table, role, unit, len(i), len(nodes)), *table.notes]
    if unused:
        notes.append(
            f"Left out {counted(len(unused), 'node')} with no other row: {listed(unused)}."
        )
    notes += _unused_weights(table)
    is_assumed = given_unit is None and table.headings[role].unit is None
    if is_assumed:
        notes += _doubts_about(unit, table)
    if are_offsets:
        time = None if time is None else _select(time, kept)
        return Offsets(nodes, i, j, _select(offset, kept), weight[kept], time, tuple(notes))
    if is_assumed:
        notes += degrees_warning(table, value[kept], f"use {unit_option('deg')}")
    return Measurements(nodes, i, j, value[kept], weight[kept], tuple(notes))


def _unit(table: Table, role: str, given: str | None) -> str:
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


def _weights(table: Table, unit: str) -> Floats:
    role = table.one_of("weight", "sigma")
    if role is None:
        return np.ones(len(table.lines))
    values = (
        table.shares(role)
        if role == "weight" and table.has_percentages(role)
        else table.numbers(role)
    )
    if role == "weight":
        table.refuse(values < 0, role, "is negative. A weight must be above zero.")
        table.refuse(values > 1e200, role, "is too large. Scale the weights down.")
        return values
    table.refuse(values <= 0, role, "is not a standard deviation, which must be above zero.")
    table.refuse((values < 1e-80) | (values > 1e80), role, "is out of range. Check its unit.")
    sizes = {
        u: float(s) for u, s in (units.SECONDS if unit in units.SECONDS else units.RADIANS).items()
    }
    if sizes[unit] == units.RADIANS["deg"]:
        sizes["d"] = sizes[unit]
    return 1 / (values * table.size_of_unit(role, sizes, sizes[unit])) ** 2


def _summary(table: Table, role: str, unit: str, rows: int, nodes: int) -> str:
    kind = "offset" if unit in units.SECONDS else "phase"
    parts = [f"{table.title(role)} is {table.title('i')} minus {table.title('j')}, in {unit}"]
    if "weight" in table:
        parts.append(f"{table.title('weight')} is the weight")
    if "sigma" in table:
        parts.append(f"{table.title('sigma')} is σ in {table.headings['sigma'].unit or unit}")
    if "time" in table:
        form = "a date" if table.holds_dates("time") else f"in {table.headings['time'].unit or 's'}"
        parts.append(f"{table.title('time')} is {form}")
    return (
        f"Read {counted(rows, kind)} between {counted(nodes, 'node')} from {table.name}: "
        f"{'; '.join(parts)}."
    )


def _select(seconds: Seconds, rows: Mask) -> Seconds:
    return Seconds(seconds.whole[rows], seconds.fraction[rows])
