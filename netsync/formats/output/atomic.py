"""Writing a file so that a reader, or a crash, never meets half of it."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path

from netsync.core.errors import InputError
from netsync.formats.text import PathLike


def write_atomically(path: PathLike, pieces: Iterable[str]) -> None:
    target = Path(path)
    draft = scratch_path(target.parent)
    with explaining_write_errors(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("x", encoding="utf-8", errors="backslashreplace", newline="") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def scratch_path(folder: Path) -> Path:
    """An unused name in `folder`: a rename is atomic only within one file system."""
    return folder / f".netsync-{uuid.uuid4().hex[:12]}.tmp"


def is_scratch(path: Path) -> bool:
    return any(fnmatch(part, ".netsync-*.tmp") for part in path.parts)


@contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Choose a folder that has room and that you may write to."
        ) from error
