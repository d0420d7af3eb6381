"""The options that say how to read a file of measurements."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from netsync.core.errors import InputError

if TYPE_CHECKING:
    from netsync.core.measurements import Measurements
    from netsync.core.offsets import Offsets

Period = Annotated[
    str | None, Option(metavar="TIME", help='The time at which offsets wrap, as "10 ms".')
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="ROLE=NAME", help="Which column plays a role, as i=sender. Repeatable."),
]
Unit = Annotated[
    str | None,
    Option("--unit", metavar="UNIT", help="The unit of the measurements, as deg, ns or Hz."),
]
Interval = Annotated[
    str | None, Option(metavar="TIME", help="The time between readings, for a log without times.")
]
Tick = Annotated[
    str | None, Option(metavar="TIME", help='One tick of a log that counts them, as "32768 Hz".')
]
CounterBits = Annotated[
    int | None, Option(metavar="N", help="The width of the tick counter, if it wraps.")
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="For dates such as 01/02/2024.")]
Nominal = Annotated[
    str | None, Option(metavar="HZ", help='The nominal frequency of a log in Hz, as "10 MHz".')
]


def read_file(
    path: Path,
    assignments: list[str] | None,
    unit: str | None,
    interval: str | None = None,
    tick: str | None = None,
    counter_bits: int | None = None,
    date_order: str | None = None,
    nominal: str | None = None,
) -> "Measurements | Offsets":
    from netsync.cli.console import print_notes
    from netsync.formats.measurements import read_measurements

    columns = {}
    for assignment in assignments or ():
        role, equals, name = (part.strip() for part in assignment.partition("="))
        if not (role and equals):
            raise InputError(f"--column {assignment}: write it as ROLE=NAME, such as i=sender.")
        if role in columns:
            raise InputError(f"--column {assignment}: '{role}' is given twice. Give it once.")
        columns[role] = name
    rows = read_measurements(
        path,
        columns=columns or None,
        unit=unit,
        interval=interval,
        tick=tick,
        counter_bits=counter_bits,
        date_order=date_order,
        nominal=nominal,
    )
    print_notes(rows.notes)
    return rows
