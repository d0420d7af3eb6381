"""A sweep's record of finished runs: a header, then a line of JSON a run, only ever appended."""

import errno
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from netsync import __version__
from netsync.core.errors import InputError
from netsync.formats.output.atomic import explaining_write_errors
from netsync.formats.output.files import check_output_folder, write_text
from netsync.formats.output.folder import MANIFEST
from netsync.results.folders import JOURNAL
from netsync.sweeps.plan import Run

FORMAT = 1

_LOCK = ".netsync.lock"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)
_SYNC_SECONDS = 1.0  # a killed process loses nothing, and a power cut at most this much


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._synced = time.monotonic()

    def append(self, line: str) -> None:
        unwritten = f"{line}\n".encode()
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"{self._file.name} cannot be written: {error.strerror}. The runs so far are "
                "kept. Make room, and the same command goes on from here."
            ) from error


@contextmanager
def open_journal(folder: Path, identity: str) -> Iterator[Journal]:
    """Take a folder for one study, or refuse it untouched."""
    path = folder / JOURNAL
    _require_free_for(folder, identity)
    check_output_folder(folder, ("scenario.toml", "results.csv"))
    with _locked(folder):
        _require_free_for(folder, identity)  # another sweep may have come and gone meanwhile
        if not path.exists():
            header = {"format": FORMAT, "netsync_version": __version__, "study": identity}
            write_text(path, json.dumps(header) + "\n")
        with explaining_write_errors(path):
            file = path.open("a+b", buffering=0)
        with file:
            journal = Journal(file)
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":
                journal.append("")  # ends a line that a kill or a full disk cut short
            yield journal


def read_journal(folder: Path) -> Iterator[tuple[Run, dict[str, Any]]]:
    """Each run with its `summary` or its `failure`. A damaged line is a run still to do."""
    _read_header(folder / JOURNAL)
    with (folder / JOURNAL).open("rb") as lines:
        for line in lines:
            match _parsed(line):
                case {"setting": int(setting), "trial": int(trial), "summary": dict(summary)}:
                    yield Run(setting, trial), {"summary": summary}
                case {"setting": int(setting), "trial": int(trial), "failure": str(reason)}:
                    yield Run(setting, trial), {"failure": reason}


def holds_a_sweep(folder: Path) -> bool:
    return any(os.path.lexists(folder / name) for name in (JOURNAL, "results.csv"))


def _parsed(line: bytes) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(line)
    return None


def _read_header(path: Path) -> tuple[str, str]:
    """The release that began the study, and the study's identity."""
    try:
        with path.open("rb") as file:
            header = _parsed(file.readline(10_000))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    match header:
        case {"format": 1, "netsync_version": str(version), "study": str(identity)}:
            return version, identity
        case {"format": int(later), "study": _} if later > FORMAT:
            raise InputError(f"{path}: format {later} comes from a later netsync. Upgrade netsync.")
    raise InputError(f"{path} is not the record of a netsync sweep. Choose another folder.")


def _require_free_for(folder: Path, identity: str) -> None:
    if not os.path.lexists(folder / JOURNAL):
        if os.path.lexists(folder / MANIFEST):
            raise InputError(f"{folder} holds another result. Choose another output folder.")
        return
    version, found = _read_header(folder / JOURNAL)
    if version != __version__:
        raise InputError(
            f"{folder} was begun by netsync {version}, whose numbers may differ from those of "
            f"{__version__}. Go on with that release, or choose another output folder."
        )
    if found != identity:
        raise InputError(
            f"{folder} holds a different study: a setting, a varied value, an input file or the "
            f"protocol's code is not as it was ({folder / 'scenario.toml'} has its settings). "
            "Only sweep.trials, sweep.target and the title may change. "
            "Choose another output folder."
        )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops this lock with its process, so that a killed sweep leaves none behind."""
    lock = FileLock(folder / _LOCK, blocking=False, fallback_to_soft=False)
    with explaining_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another sweep is writing {folder}. Wait for it, or choose another output folder."
            ) from None
        except OSError as error:
            # Some network file systems have no locks. The journal's header still keeps another
            # study out, and two sweeps of one study would only repeat each other's runs.
            if error.errno not in _NO_LOCKS:
                raise
    try:
        yield
    finally:
        lock.release()
