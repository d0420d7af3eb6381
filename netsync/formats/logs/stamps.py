"""What the tables of raw timestamps share with those of one pair."""

import re
from collections.abc import Sequence

from netsync.core.errors import InputError
from netsync.core.offsets import Seconds
from netsync.formats.logs.options import LogOptions
from netsync.formats.logs.times import read_time_column
from netsync.formats.table import units
from netsync.formats.table.numbers import MISSING, is_number
from netsync.formats.table.reader import Table
from netsync.formats.values import value_unit
from netsync.formats.wording import column_option, quoted, unit_option


def read_stamps(
    table: Table, roles: Sequence[str], unit: str | None, options: LogOptions
) -> tuple[list[Seconds], str]:
    """Columns of timestamps, and how the first was read. `unit` is for those that state none."""
    if unit is None:
        stated = {table.headings[role].unit for role in roles}
        if None in stated and len(stated) > 1:
            raise InputError(
                f"{table.name}: only some of the timestamps' headings have a unit. Give each its "
                f"unit, or give one for all as in {unit_option('ns')}."
            )
        read = [read_time_column(table, role, options) for role in roles]
        return [stamps for stamps, _ in read], read[0][1]
    names = [value_unit(table, role, unit) for role in roles]
    if names[0] not in units.SECONDS or options.tick:
        cure = "Remove it, since --tick is given" if options.tick else "Give a unit of time"
        raise InputError(f"{table.name} holds timestamps, which are not in {quoted(unit)}. {cure}.")
    stamps = [table.seconds(role, units.SECONDS[names[0]]) for role in roles]
    return stamps, f"{table.title(roles[0])} is in {names[0]}"


def require_one_pair(table: Table, role: str, times_repeat: bool = True) -> None:
    """Refuse to pool the rows if a column that is left out may say whose they are.

    Whole numbers may well be counts or temperatures, so they count only if `times_repeat`.
    """
    if role in table.declined:
        return
    for name, cells in table.left_out_samples().items():
        values = {cell for cell in cells if cell.lower() not in MISSING}
        if any(map(is_number, values)) and not any(value.count(".") > 2 for value in values):
            are_names = times_repeat and all(map(str.isdecimal, values))
            are_names = are_names and 2 * len(values) <= len(cells)
        else:
            are_names = not any(re.search(r"\d[-/:]\d\d?[-/:]\d", value) for value in values)
        if are_names and len(values) > 1:
            choice = name.removeprefix("column ")
            raise InputError(
                f"{table.name}: {quoted(name)} may say which clock each row is of. If so, give "
                f"{column_option(role, choice)}. If all are of one pair, give --column {role}=."
            )
