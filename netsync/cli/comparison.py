"""A run's result in the terminal."""

from rich import box
from rich.table import Table as Grid
from rich.text import Text

from netsync.cli.console import console
from netsync.core.display import Table
from netsync.results.run import RunResult

_VERDICT_STYLES = {"certified": "green", "not-certified": "yellow", "inconclusive": "yellow"}


def print_comparison(result: RunResult) -> None:
    terminal = console()
    engine = f" on the {result.engine} engine" if result.engine else ""
    terminal.print(f"{result.headline()}{engine} in {result.wall_seconds:.1f} s", soft_wrap=True)
    for table in result.shown_tables():
        terminal.print()
        terminal.print(_grid(table))
        if table.note:
            terminal.print("\n" + table.note.replace(". ", ".\n"), soft_wrap=True)
    terminal.print()


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False)
    grid.add_column(Text(table.header[0] or table.title))
    for title in table.header[1:]:
        # Two lines, as in "Centralized" over "(auto)", so that the table fits 80 columns.
        broken = title.replace(" ", "\n", 1) if len(table.header) > 2 and len(title) > 12 else title
        grid.add_column(Text(broken), justify="right", overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(cell, _VERDICT_STYLES.get(cell, "")) for cell in row))
    return grid
