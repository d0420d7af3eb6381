"""Progress for work that may go minutes without a word, on a terminal or in a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Lock, Thread
from time import monotonic

from rich import progress as bars

from netsync.cli.console import console
from netsync.core.types import Progress

_QUIET_SECONDS = 0.5  # work shorter than this shows no bar
_BEAT_SECONDS = 0.5
_LOG_SECONDS = 30.0
_LONG_SECONDS = 1200.0  # a forecast can be several times too short, so this catches any hour


def announce_if_long(expected_seconds: float) -> None:
    """Before work starts, since a log shows no bar and its reader may walk away."""
    if expected_seconds >= _LONG_SECONDS:
        print(
            f"This is a long run: expect roughly {_roughly(expected_seconds)}, or less if the "
            "nodes fall quiet. For a first look, shorten duration or use fewer nodes.",
            file=sys.stderr,
            flush=True,
        )


def _roughly(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size and seconds >= 600:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:,.0f} s"


@contextmanager
def steady_progress() -> Iterator[Progress]:
    """The latest news is repeated, so that it shows even while one long step blocks."""
    latest: list[tuple[str, float | None]] = []
    lock, ended = Lock(), Event()
    with _progress_bar() as bar:
        show = bar if sys.stderr.isatty() else logged_progress()

        def update(stage: str, share: float | None) -> None:
            with lock:
                latest[:] = [(stage, share)]
                show(stage, share)

        def beat() -> None:
            while not ended.wait(_BEAT_SECONDS):
                with lock:
                    for news in latest:
                        show(*news)

        heart = Thread(target=beat, daemon=True)
        heart.start()
        try:
            yield update
        finally:
            ended.set()
            heart.join()


def logged_progress() -> Progress:
    """A line now and then in place of a bar."""
    began: dict[str, float] = {}
    printed = monotonic()

    def update(stage: str, share: float | None) -> None:
        nonlocal printed
        now = monotonic()
        elapsed = now - began.setdefault(stage, now)
        if now - printed >= _LOG_SECONDS:
            printed = now
            left = (
                f": {share:.0%}, about {_roughly(elapsed / share - elapsed)} left" if share else ""
            )
            print(stage + left, file=sys.stderr, flush=True)

    return update


@contextmanager
def _progress_bar() -> Iterator[Progress]:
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
    started = monotonic()
    tasks: dict[str, bars.TaskID] = {}

    def update(stage: str, share: float | None) -> None:
        if not terminal.is_terminal or monotonic() - started < _QUIET_SECONDS:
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
