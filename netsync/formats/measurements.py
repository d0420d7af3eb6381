"""Measurements from a table, a clock log, a pose graph or a matrix."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets
from netsync.core.types import Floats
from netsync.formats.graphs.links import isolated_notes
from netsync.formats.logs import broadcasts, exchanges
from netsync.formats.logs.column import is_one_column, read_column
from netsync.formats.logs.frequency import FREQUENCY_UNITS, read_frequency_table
from netsync.formats.logs.offset_table import read_offsets
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.programs import read_program_log
from netsync.formats.matrices.files import read_matrix_or_documents
from netsync.formats.matrices.hermitian import measurements_of
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.pose_graph import is_pose_graph, read_pose_graph
from netsync.formats.schemas import choose_schema, names_both_ends, require_known_ends
from netsync.formats.table import units
from netsync.formats.table.header import Choices
from netsync.formats.table.reader import Table
from netsync.formats.text import Document, PathLike
from netsync.formats.values import read_rows, value_unit
from netsync.formats.wording import column_option, counted, unit_option

_LARGEST_RADIANS = 7.0  # a full turn, and some noise


def read_measurements(
    path: PathLike,
    *,
    columns: Choices | None = None,
    unit: str | None = None,
    interval: float | str | None = None,
    tick: float | str | None = None,
    counter_bits: int | None = None,
    date_order: str | None = None,
    nominal: float | str | None = None,
) -> Measurements | Offsets:
    """Read phases or clock offsets from a table, a clock log, a 2D pose graph or a matrix.

    A Hermitian matrix may be .npy, .npz, .mat or Matrix Market. The result's `notes` say what was
    read and what was left out.

    Args:
        columns: by role, the heading or number of a column that is not recognised. Of several
            arrays in a file, `{"matrix": NAME}` chooses one.
        unit: that of the phases, offsets, timestamps or frequencies, where their heading has none.
        interval: the time between the readings of a log that has no times.
        tick: the length or the frequency of a tick, where a log counts them.
        counter_bits: the width of that counter, if it wraps.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024.
        nominal: the frequency that an oscillator should have, where a log gives it in Hz.
    """
    options = LogOptions.parse(interval, tick, counter_bits, date_order, nominal)
    sheets = read_matrix_or_documents(path, columns)
    if isinstance(sheets, Matrix):
        read: Measurements | Offsets = measurements_of(sheets, unit)
    elif is_pose_graph(sheets[0]):
        read = _from_pose_graph(sheets[0], path, columns, unit)
    else:
        read = _from_text(sheets, columns, unit, options)
    if isinstance(read, Measurements) and options != LogOptions():
        raise InputError(
            f"{path} holds phases, so the options for clock logs do not apply. Remove them, or "
            f"give a unit of time as in {unit_option('ns')}."
        )
    return read


def degrees_warning(table: Table, radians: Floats, cure: str) -> list[str]:
    largest = np.abs(radians).max()
    if largest <= _LARGEST_RADIANS:
        return []
    return [
        f"Warning: the phases in {table.name} reach {largest:.4g}, so they look like degrees, but "
        f"they were read as radians. If they are degrees, {cure}."
    ]


def _from_pose_graph(
    document: Document, path: PathLike, columns: Choices | None, unit: str | None
) -> Measurements:
    if unit is not None and units.RADIANS.get(unit.lower()) != 1:
        raise InputError(f"{path} is a pose graph, whose headings are radians. Remove the unit.")
    graph, _ = read_pose_graph(document, columns)
    read = (
        f"Read {counted(len(graph.i), 'heading')} between {counted(len(graph.nodes), 'pose')} "
        f"from {path}."
    )
    return replace(graph, notes=(read, *graph.notes, *isolated_notes(graph)))


def _from_text(
    sheets: list[Document], columns: Choices | None, unit: str | None, options: LogOptions
) -> Measurements | Offsets:
    if len(sheets) == 1 and not names_both_ends(columns):
        if log := read_program_log(sheets[0], bool(columns or unit or options.tick)):
            return log
        if not columns and is_one_column(sheets[0]):
            return read_column(sheets[0], unit, options)
    is_frequency = options.nominal is not None or (unit or "").lower() in FREQUENCY_UNITS
    schema = choose_schema(sheets, columns, is_frequency, options.interval is not None)
    table = Table(sheets, schema, columns)
    if schema is exchanges.SCHEMA:
        return exchanges.read_exchanges(table, unit, options)
    if schema is broadcasts.SCHEMA:
        return broadcasts.read_broadcasts(table, unit, options)
    require_known_ends(table, columns)
    if "frequency" in table:
        return read_frequency_table(table, unit, options)
    return _from_table(table, unit, options)


def _from_table(table: Table, given: str | None, options: LogOptions) -> Measurements | Offsets:
    if "phase" in table and "offset" in table:
        table.leave_out_if_empty("phase")
    table.leave_out_if_empty("weight", "sigma", "time")
    role = table.one_of("phase", "offset") or "phase"
    if given in (None, "ticks") and options.counts_ticks(table, role):
        return read_offsets(table, role, "ticks", False, options)
    unit = value_unit(table, role, given)
    is_assumed = given is None and table.headings[role].unit is None
    if unit in units.SECONDS:
        return read_offsets(table, role, unit, is_assumed, options)
    if "i" not in table or "j" not in table:
        raise InputError(
            f"{table.name}: phases need two columns of nodes. Name them, as in "
            f"{column_option('i')}; or if these are times, say so as in {unit_option('s')}."
        )
    table.leave_out("time", "day", "delay")  # fixed phases have no skew to fit
    names, ends = table.labels("i", "j")
    value = table.numbers(role)
    table.refuse(np.abs(value) > 1e15, role, "is too large for a phase. Correct it.")
    size, difference = units.RADIANS[unit], f"{table.title('i')} minus {table.title('j')}"
    empty = np.isnan(value)
    rows = read_rows(table, role, unit, size, names, ends, empty, difference, [], is_assumed)
    phase, notes = value[rows.kept] * size, rows.notes
    if is_assumed:
        notes += degrees_warning(table, phase, f"use {unit_option('deg')}")
    return Measurements(rows.nodes, rows.i, rows.j, phase, rows.weight, tuple(notes))
