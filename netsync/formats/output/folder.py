"""Result folders, in which netsync replaces and removes only what it wrote itself.

A manifest lists our files with their SHA-256. A file that was edited since is the user's.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from netsync.core.errors import InputError
from netsync.formats.output.atomic import explaining_write_errors, scratch_path, write_atomically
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


def _publish(staging: Path, folder: Path, keep: bool) -> None:
    old = _read_manifest(folder)
    files = sorted(file for file in staging.rglob("*") if file.is_file())
    new = {file.relative_to(staging).as_posix(): [_digest(file)] for file in files}
    if clash := _find_clash(folder, new, old):
        # The work may have taken hours, so it is kept.
        spare = next(p for n in count(1) if not os.path.lexists(p := folder / f"netsync-{n}"))
        _write_manifest(staging, new)
        staging.rename(spare)
        raise InputError(f"{clash} It is untouched, and the new result is in {spare} instead.")

    # Listed before they move, so that a crash half way leaves no file of ours unclaimed.
    _write_manifest(folder, old | {name: old.get(name, []) + new[name] for name in new})
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)
    for name in () if keep else old.keys() - new.keys():
        if _is_ours(folder, name, old):
            (folder / name).unlink()
            _remove_if_empty(_subfolders(folder, name))
    _write_manifest(folder, old | new if keep else new)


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
