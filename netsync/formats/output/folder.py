"""Result folders, in which netsync replaces and removes only what it wrote itself.

A manifest lists our files with their SHA-256. A file that was edited since is the user's.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from netsync.core.errors import InputError
from netsync.formats.output.atomic import (
    explaining_write_errors,
    is_scratch,
    scratch_path,
    write_atomically,
)
from netsync.formats.text import PathLike

MANIFEST = ".netsync.json"
_FORMAT = 1
_RESULT_NAMES = (
    "summary.json",
    "scenario.toml",
    "nodes.csv",
    "measurements.csv",
    "trace.csv",
    "hops.csv",
    "phases.csv",
    "results.csv",
)

# The digests that each of our files may have: two while it is being replaced, else one.
Manifest: TypeAlias = dict[str, list[str]]


def check_output_folder(
    path: PathLike, names: Collection[str] | None = None, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Refuse, before the work is done, a folder that could not take the result.

    `names` are the files to come; by default, those of any kind of result.
    `inputs` are files being read, which must not go with an earlier result.
    """
    folder = Path(path)
    with explaining_write_errors(folder):
        existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder. Choose another output folder.")
        probe = scratch_path(existing)
        probe.mkdir()
        probe.rmdir()
        manifest = _read_manifest(folder)
        expected = [*_RESULT_NAMES, *manifest] if names is None else names
        if clash := _find_clash(folder, expected, manifest):
            raise InputError(f"{clash} Move it away, or choose another output folder.")
        ours = {(folder / name).resolve() for name in manifest if _is_ours(folder, name, manifest)}
        for source in inputs:
            if Path(source).resolve() in ours:
                raise InputError(
                    f"{source} is part of the result in {folder}, which the new result would "
                    "replace. Choose another output folder."
                )


@contextmanager
def output_folder(path: PathLike, *, keep: bool = False) -> Iterator[Path]:
    """A staging folder whose files move into `path` once the block has succeeded.

    They replace an earlier result there, or with `keep` are added to it.
    """
    folder = Path(path)
    check_output_folder(folder, ())
    created = [each for each in (folder, *folder.parents) if not each.exists()]
    staging = scratch_path(folder)
    try:
        with explaining_write_errors(folder):
            staging.mkdir(parents=True)
            yield staging
            _publish(staging, folder, keep)
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        _remove_if_empty(created)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def require_whole(folder: Path) -> None:
    """Refuse to read a result whose files were being replaced when netsync was killed."""
    try:
        manifest = _read_manifest(folder)
    except (InputError, OSError):
        return  # the files can be read without it
    if any(len(set(manifest.get(name, ()))) > 1 for name in _RESULT_NAMES):
        raise InputError(
            f"{folder} may hold a mix of two results: netsync was stopped while it replaced one "
            "with the other. Run the command that saves it again."
        )


def _publish(staging: Path, folder: Path, keep: bool) -> None:
    old = _read_manifest(folder)
    files = sorted(file for file in staging.rglob("*") if file.is_file())
    new = {file.relative_to(staging).as_posix(): [_digest(file)] for file in files}
    try:
        problem = _find_clash(folder, new, old)
        if not problem:
            _replace_all(staging, folder, old, new, keep)
            return
    except OSError as error:
        problem = (
            f"{_named_in(error, folder)} cannot be replaced: {error.strerror or error}. "
            "Close it if another program has it open."
        )
    # The work may have taken hours, so it is kept.
    spare = next(p for n in count(1) if not os.path.lexists(p := folder / f"netsync-{n}"))
    _write_manifest(staging, new)
    staging.rename(spare)
    raise InputError(f"{problem} {folder} is as it was, and the new result is in {spare} instead.")


def _replace_all(staging: Path, folder: Path, old: Manifest, new: Manifest, keep: bool) -> None:
    """Every file or none: the steps taken are undone if a later one fails."""
    outdated = [name for name in old if not (keep or name in new) and _is_ours(folder, name, old)]
    with ExitStack() as cleanup, ExitStack() as undo:
        backups = scratch_path(folder)
        backups.mkdir()
        cleanup.callback(shutil.rmtree, backups, ignore_errors=True)
        # Listed before they move, so that a kill half way leaves no file of ours unclaimed.
        _write_manifest(folder, old | {name: old.get(name, []) + new[name] for name in new})
        undo.callback(_restore_manifest, folder, old)
        for number, name in enumerate([*new, *outdated]):
            target, backup = folder / name, backups / str(number)
            if target.exists():
                _link_or_copy(target, backup)
            if name in new:
                target.parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(target)
            else:
                target.unlink()
            undo.callback(_put_back, target, backup, staging / name if name in new else None)
        _write_manifest(folder, old | new if keep else new)
        undo.pop_all()
    for name in outdated:
        _remove_if_empty(_subfolders(folder, name))


def _named_in(error: OSError, folder: Path) -> str:
    """The file that an error is about, and not its staged copy or its backup."""
    names = (str(name) for name in (error.filename, error.filename2) if name)
    return next((name for name in names if not is_scratch(Path(name))), f"A file in {folder}")


def _link_or_copy(file: Path, backup: Path) -> None:
    try:
        backup.hardlink_to(file)
    except OSError:  # not every file system has hard links
        shutil.copy2(file, backup)


def _put_back(target: Path, backup: Path, staged: Path | None) -> None:
    if staged:
        target.replace(staged)
    if backup.exists():
        backup.replace(target)


def _restore_manifest(folder: Path, old: Manifest) -> None:
    if old:
        _write_manifest(folder, old)
    else:
        (folder / MANIFEST).unlink()


def _find_clash(folder: Path, names: Iterable[str], manifest: Manifest) -> str | None:
    """A sentence on the first of the user's files that stands where one of `names` would go."""
    for name in names:
        for parent in _subfolders(folder, name):
            if parent.is_symlink() or parent.is_file():
                return f"{parent} stands where the result needs a folder of its own."
        if os.path.lexists(folder / name) and not _is_ours(folder, name, manifest):
            origin = (
                "was changed after netsync wrote it" if name in manifest else "is not netsync's"
            )
            return f"{folder / name} {origin}, and will not be overwritten."
    return None


def _is_ours(folder: Path, name: str, manifest: Manifest) -> bool:
    file = folder / name
    linked = any(each.is_symlink() for each in (file, *_subfolders(folder, name)))
    return name in manifest and not linked and file.is_file() and _digest(file) in manifest[name]


def _subfolders(folder: Path, name: str) -> list[Path]:
    """The folders between `folder` and its file `name`, deepest first."""
    return [folder / parent for parent in PurePosixPath(name).parents[:-1]]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    with suppress(ValueError, RecursionError):
        match json.loads(path.read_bytes()):
            case {"format": 1, "files": dict(files)} if all(map(_is_entry, files.items())):
                return files
    raise InputError(
        f"{path} is damaged or comes from a later netsync, so it cannot tell which files are "
        "results. Choose another output folder."
    )


def _is_entry(entry: tuple[str, object]) -> bool:
    name, digests = entry
    inside = not Path(name).anchor and ".." not in Path(name).parts and "\0" not in name
    return inside and isinstance(digests, list)


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format": _FORMAT, "files": dict(sorted(manifest.items()))}
    write_atomically(folder / MANIFEST, [json.dumps(content, indent=2), "\n"])
