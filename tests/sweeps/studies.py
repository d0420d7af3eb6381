"""Small studies, and a protocol that misbehaves on request."""

import csv
import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path

from netsync.protocols.phases import gpm_plain

SMALL = {
    "duration": 20,
    "topology": {"kind": "geometric", "nodes": 9, "degree": 5},
    "links": {"jitter": "2 ms"},
    "protocol": {"name": "gpm-plain"},
    "sweep": {"trials": 3, "vary": {"links.loss": [0.0, 0.3], "measurements.sigma": [0.1, 0.2]}},
}


def varying(vary, trials=1, **keys):
    return {**SMALL, **keys, "sweep": {"trials": trials, "vary": vary}}


def repeatable_rows(folder, table="results.csv"):
    """The text of results.csv, apart from what may differ between two sweeps."""
    with (folder / table).open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    kept = [k for k, name in enumerate(rows[0]) if name not in ("engine", "timing.wall_seconds")]
    return [[row[k] for k in kept] for row in rows]


def snapshot(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@dataclass(slots=True)
class _Settings(gpm_plain.Settings):
    mischief: str = ""
    marker: str = ""  # a file whose presence ends the mischief


def _on_start(settings, node, links, now):
    if settings.mischief and not (settings.marker and Path(settings.marker).exists()):
        if settings.mischief == "raise":
            raise ZeroDivisionError("as asked")
        if settings.mischief == "print":
            print("chatter")
        if settings.mischief == "die":
            if settings.marker:
                Path(settings.marker).touch()
            time.sleep(0.5)  # Dask does not restart a worker that dies the moment it has joined
            os.kill(os.getpid(), signal.SIGKILL)
    return gpm_plain.on_start(settings, node, links, now)


MISCHIEVOUS = replace(
    gpm_plain.PROTOCOL, name="mischievous", settings=_Settings, on_start=_on_start, compilable=False
)


def protocol_file(folder, name="a", extra=0):
    """A user's file with a helper beside it. A broadcast has `options.size + extra` bytes."""
    folder.mkdir(exist_ok=True)
    (folder / "helper.py").write_text(f"def padded(size):\n    return size + {extra}\n")
    (folder / "mine.py").write_text(f"""
from __future__ import annotations
from dataclasses import dataclass, replace

import helper
from netsync.protocols.phases import gpm_plain

Count = int

@dataclass(slots=True)
class Settings(gpm_plain.Settings):
    size: Count = 3

def size(settings, node, links):
    return helper.padded(settings.size)

MINE = replace(gpm_plain.PROTOCOL, name="{name}", settings=Settings, size=size)

if __name__ == "__main__":
    raise RuntimeError
""")
    return folder / "mine.py"
