import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

from netsync.core.errors import InputError
from netsync.formats.output.files import write_text
from netsync.formats.output.folder import (
    MANIFEST,
    check_output_folder,
    output_folder,
    require_whole,
)


def save(folder, files, **options):
    with output_folder(folder, **options) as staging:
        for name, text in files.items():
            write_text(staging / name, text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_result_replaces_the_last_and_leaves_the_users_files(tmp_path):
    save(tmp_path, {"a": "1", "plots/b": "1", "edited": "1"})
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "edited").write_text("mine")
    save(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "mine": "mine", "edited": "mine"}
    assert not (tmp_path / "plots").exists()


def test_a_report_is_added_and_goes_with_its_result(tmp_path):
    save(tmp_path, {"a": "1"})
    save(tmp_path, {"report": "1"}, keep=True)
    assert contents(tmp_path) == {"a": "1", "report": "1"}
    save(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2"}


@pytest.mark.parametrize("was_ours", [True, False])
def test_a_file_of_the_user_is_never_overwritten_and_the_result_is_not_lost(tmp_path, was_ours):
    if was_ours:
        save(tmp_path, {"nodes.csv": "1"})
    (tmp_path / "nodes.csv").write_text("mine")
    with pytest.raises(InputError, match="was changed" if was_ours else "is not netsync's"):
        check_output_folder(tmp_path)
    check_output_folder(tmp_path, ["phases.csv"])
    with pytest.raises(InputError, match=r"the new result is in .*netsync-1"):
        save(tmp_path, {"a": "2", "nodes.csv": "2"})
    assert contents(tmp_path) == {
        "nodes.csv": "mine",
        "netsync-1/a": "2",
        "netsync-1/nodes.csv": "2",
    }


def test_a_failure_leaves_things_as_they_were(tmp_path):
    save(tmp_path, {"a": "1"})
    for folder in (tmp_path, tmp_path / "new" / "deep"):
        with pytest.raises(TypeError):
            save(folder, {"a": "2", "b": None})
    assert contents(tmp_path) == {"a": "1"}
    assert sorted(path.name for path in tmp_path.iterdir()) == [MANIFEST, "a"]


def guard(monkeypatch, file, react):
    """Call `react` before anything moves, replaces or removes the file."""

    def guarded(operation):
        def call(*paths, **options):
            if file in map(Path, paths):
                react()
            return operation(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("held", ["a", "c", "outdated"])
def test_a_file_held_open_leaves_both_results_whole(tmp_path, monkeypatch, held, hard_links):
    def refuse(*_):
        raise PermissionError(13, "Access is denied", str(tmp_path / held))

    old, new = dict.fromkeys(["a", "c", "gone", "outdated"], "1"), dict.fromkeys("abc", "2")
    save(tmp_path, old)
    manifest = (tmp_path / MANIFEST).read_bytes()
    guard(monkeypatch, tmp_path / held, refuse)
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(InputError, match=rf"{held} cannot be replaced.*is in .*netsync-1"):
        save(tmp_path, new)
    assert contents(tmp_path) == old | {f"netsync-1/{name}": "2" for name in new}
    assert (tmp_path / MANIFEST).read_bytes() == manifest


def test_ctrl_c_is_undone_and_a_kill_is_noticed_and_mended(tmp_path, monkeypatch):
    def stop():
        shutil.copytree(out, killed)  # as a kill at this moment would leave it
        raise KeyboardInterrupt

    out, killed, names = tmp_path / "out", tmp_path / "killed", ("nodes.csv", "trace.csv")
    save(out, dict.fromkeys(names, "1"))
    guard(monkeypatch, out / "trace.csv", stop)
    with pytest.raises(KeyboardInterrupt):
        save(out, dict.fromkeys(names, "2"))
    assert contents(out) == dict.fromkeys(names, "1")
    require_whole(out)

    with pytest.raises(InputError, match="a mix of two results"):
        require_whole(killed)
    save(killed, dict.fromkeys(names, "3"))
    require_whole(killed)
    assert [(killed / name).read_text() for name in names] == ["3", "3"]


def test_an_input_does_not_go_with_the_result_it_is_part_of(tmp_path):
    save(tmp_path, {"measurements.csv": "1"})
    with pytest.raises(InputError, match="part of the result"):
        check_output_folder(tmp_path, ["phases.csv"], inputs=[tmp_path / "measurements.csv"])


def test_a_file_is_not_an_output_folder(file):
    for path in (file("x"), file("x") / "below"):
        with pytest.raises(InputError, match="is a file, not a folder"):
            check_output_folder(path)


def test_nothing_outside_the_folder_is_touched(tmp_path):
    out, elsewhere = tmp_path / "out", tmp_path / "elsewhere"
    save(out, {"plots/a": "1"})
    (out / "plots").rename(elsewhere)
    (out / "plots").symlink_to(elsewhere)
    save(out, {"b": "1"})
    files = {"../elsewhere/a": [hashlib.sha256(b"1").hexdigest()]}
    for manifest in (json.dumps({"format": 1, "files": files}), '{"format": 2}', "{"):
        (out / MANIFEST).write_text(manifest)
        with pytest.raises(InputError, match="damaged or comes from a later netsync"):
            save(out, {"b": "2"})
    assert contents(elsewhere) == {"a": "1"}
