"""How commands talk to the terminal: notes and JSON."""

import json
from collections.abc import Iterable, Mapping

from rich import box
from rich.console import Console
from rich.table import Table as Grid

from netsync.core.display import Table


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, never as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_notes(notes: Iterable[str]) -> None:
    """Remarks go to standard error, so that standard output stays the result."""
    for note in notes:
        console(stderr=True).print(note, soft_wrap=True)


def print_warnings(warnings: Iterable[str]) -> None:
    """Remarks that bear on how far to trust a result."""
    for warning in warnings:
        console(stderr=True).print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def print_table(table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(table.header):
        grid.add_column(
            heading, justify="left" if index < table.labels else "right", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*row)
    console().print(grid)
    if table.note:
        console().print(table.note, style="dim")


def print_json(summary: Mapping[str, object]) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))
