import compileall
import gc
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from netsync.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent

# The tests already fill every core, and threads of linear algebra would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # so that no process has to compile the package again
        compileall.compile_dir(ROOT / "netsync", quiet=2)
    gc.set_threshold(100_000)  # with Numba and pandas loaded, each search for cycles is slow


@pytest.fixture(scope="session")
def data():
    """The folder of public data, which is not part of the project."""
    folder = Path(os.environ.get("NETSYNC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent: set NETSYNC_DATA to its folder")
    return folder.resolve()


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the `netsync` command in this process."""

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["netsync", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return invoke
