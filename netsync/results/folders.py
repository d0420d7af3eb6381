"""Telling what kind of result a folder holds."""

import os
from pathlib import Path

from netsync.core.errors import InputError

JOURNAL = "runs.jsonl"  # of a sweep


def require_no_sweep(folder: Path) -> None:
    """Before another kind of result is saved there, which would replace hours of work."""
    if os.path.lexists(folder / JOURNAL):
        raise InputError(f"{folder} holds a sweep. Choose another output folder.")
