import runpy
from pathlib import Path

import pytest

from netsync.engines import jit, numba_internals
from netsync.engines.choice import choose_engine
from netsync.protocols.phases import gpm_plain


@pytest.fixture
def double(tmp_path, monkeypatch):
    """A function whose cache lies under `tmp_path`."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    return runpy.run_path(str(tmp_path / "doubling.py"), run_name="doubling")["double"]


def call_afresh(function):
    """Its answer, and whether that came from the cache."""
    kernel = numba_internals.kernel(function, "double")
    return kernel(21), bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_file_is_compiled_again(double, tmp_path, kept):
    assert [call_afresh(double), call_afresh(double)] == [(42, False), (42, True)]
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [call_afresh(double), call_afresh(double)] == [(42, False), (42, True)]


def test_a_cache_that_cannot_be_written_is_done_without(double, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert call_afresh(double) == (42, False)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("is_warm", "engines"),
    [(False, ["simpy", "simpy", "compiled"]), (True, ["simpy", "compiled", "compiled"])],
)
def test_auto_takes_a_warm_cache_for_shorter_runs(monkeypatch, is_warm, engines):
    monkeypatch.setattr(jit, "is_cached", lambda *_: is_warm)
    assert [choose_engine("auto", gpm_plain.PROTOCOL, n) for n in (1e5, 8e5, 2e6)] == engines
