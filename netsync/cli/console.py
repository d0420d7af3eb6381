"""How commands talk to the terminal: notes, progress and JSON."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from netsync.core.types import Progress

_QUIET_SECONDS = 0.5  # work shorter than this shows no bar


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, never as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_notes(notes: Iterable[str]) -> None:
    """Remarks go to standard error, so that standard output stays the result."""
    for note in notes:
        console(stderr=True).print(note, soft_wrap=True)


def print_json(summary: Mapping[str, object]) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left, on standard error, which appears once work proves long."""
    terminal = console(stderr=True)
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=terminal,
        transient=True,
    )
    started = time.monotonic()
    tasks: dict[str, bars.TaskID] = {}

    def update(stage: str, share: float | None) -> None:
        if not terminal.is_terminal or time.monotonic() - started < _QUIET_SECONDS:
            return
        if stage not in tasks:
            for finished in tasks.values():
                display.remove_task(finished)
            tasks.clear()
            display.start()
            tasks[stage] = display.add_task(stage, total=None if share is None else 1)
        display.update(tasks[stage], completed=share)

    try:
        yield update
    finally:
        if tasks:
            display.stop()
