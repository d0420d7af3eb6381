import re
from threading import Semaphore

import pytest

from netsync import InputError
from netsync.cli import long_work


def test_a_log_gets_the_time_left(monkeypatch, capsys):
    moments = iter([0, 0, 10, 40])
    monkeypatch.setattr(long_work, "monotonic", lambda: next(moments))
    progress = long_work.logged_progress()
    for share in (0, 0.1, 0.25):
        progress("Doing 8 runs", share)
    assert capsys.readouterr().err == "Doing 8 runs: 25%, about 120 s left\n"


def test_the_latest_news_is_repeated_while_a_step_blocks(monkeypatch, capsys):
    shown = Semaphore(0)
    monkeypatch.setattr(long_work, "_BEAT_SECONDS", 0.001)
    monkeypatch.setattr(long_work, "logged_progress", lambda: lambda *news: shown.release())
    with long_work.steady_progress() as progress:
        progress("Compiling", None)
        assert all(shown.acquire(timeout=60) for _ in range(3))


@pytest.mark.parametrize(("duration", "is_long"), [("1e8", True), ("60", False)])
def test_a_run_of_hours_says_so_before_it_starts(cli, monkeypatch, duration, is_long):
    def stop(*arguments, **more):
        raise InputError("not started")

    monkeypatch.setattr("netsync.experiment.run.run_scenario", stop)
    said = cli("run", "quickstart", "--set", f"duration={duration}").err
    assert "not started" in said
    assert bool(re.search(r"long run: expect roughly \d+ hours", said)) == is_long
