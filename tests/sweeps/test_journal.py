import errno
import os
import shutil

import pytest

import netsync
from netsync.core.errors import InputError
from tests.sweeps.studies import (
    MISCHIEVOUS,
    SMALL,
    repeatable_rows,
    snapshot,
    varying,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    netsync.sweep(SMALL, out=folder, jobs=1)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def runs_kept(folder):
    return len((folder / "runs.jsonl").read_bytes().splitlines()) - 1


def test_each_run_is_on_disk_as_soon_as_it_ends(tmp_path):
    kept = []

    def watch(stage, share):
        if stage.startswith("Doing"):
            kept.append(runs_kept(tmp_path))

    netsync.sweep(SMALL, out=tmp_path, jobs=1, progress=watch)
    assert kept == list(range(13))


def test_raising_trials_runs_only_the_new_ones(folder, tmp_path):
    netsync.sweep(SMALL, {"sweep.trials": 4}, out=folder, jobs=1)
    netsync.sweep(SMALL, {"sweep.trials": 4}, out=tmp_path / "at-once", jobs=1)
    assert runs_kept(folder) == 16
    assert repeatable_rows(folder) == repeatable_rows(tmp_path / "at-once")


def test_lowering_trials_loses_no_run(folder, finished):
    assert len(netsync.sweep(SMALL, {"sweep.trials": 1}, out=folder)) == 4
    netsync.sweep(SMALL, out=folder)
    assert (folder / "results.csv").read_bytes() == (finished / "results.csv").read_bytes()


def test_no_table_is_left_that_lacks_trials(folder):
    def interrupt(stage, share):
        if stage.startswith("Doing"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        netsync.sweep(SMALL, {"sweep.trials": 4}, out=folder, jobs=1, progress=interrupt)
    assert not (folder / "results.csv").exists()


@pytest.mark.parametrize("cut", [1, 2, 300])
def test_damaged_lines_are_run_again(folder, finished, cut):
    lines = (folder / "runs.jsonl").read_bytes().splitlines(keepends=True)
    lines[3] = b"\0" * 50 + b"\n"
    (folder / "runs.jsonl").write_bytes(b"".join(lines)[:-cut])
    netsync.sweep(SMALL, out=folder, jobs=1)
    assert repeatable_rows(folder) == repeatable_rows(finished)


def test_a_failed_run_is_tried_again(tmp_path):
    options = {"mischief": "raise", "marker": str(tmp_path / "mended")}
    keys = varying({}, protocol={"options": options})
    with pytest.warns(UserWarning, match="failed"):
        netsync.sweep(keys, out=tmp_path / "out", protocol=MISCHIEVOUS)
    (tmp_path / "mended").touch()
    table = netsync.sweep(keys, out=tmp_path / "out", protocol=MISCHIEVOUS)
    assert list(table["failure"].isna()) == [True]


def assert_refused_untouched(folder, message, settings=None):
    before = snapshot(folder)
    with pytest.raises(InputError, match=message):
        netsync.sweep(SMALL, settings, out=folder, jobs=1)
    assert snapshot(folder) == before


@pytest.mark.parametrize("change", [{"duration": 21}, {"sweep.vary.links.loss": [0.3, 0.0]}])
def test_a_different_study_is_refused(folder, change):
    assert_refused_untouched(folder, "holds a different study", change)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "later netsync"),
        (netsync.__version__, "0.0.1", "begun by netsync 0.0.1"),
        ('"study"', '"other"', "not the record of a netsync sweep"),
    ],
)
def test_a_journal_of_another_kind_is_refused(folder, old, new, message):
    (folder / "runs.jsonl").write_text((folder / "runs.jsonl").read_text().replace(old, new, 1))
    assert_refused_untouched(folder, message)


def test_the_folder_of_a_single_run_is_refused(tmp_path):
    netsync.run(SMALL).save(tmp_path)
    assert_refused_untouched(tmp_path, "holds another result")


def test_a_table_of_the_users_own_is_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    assert_refused_untouched(tmp_path, "is not netsync's")


def test_a_folder_that_another_sweep_is_writing_is_refused(tmp_path):
    def intrude(stage, share):
        if stage.startswith("Doing") and share == 0.5:
            assert_refused_untouched(tmp_path, "Another sweep is writing")
            refusals.append(share)

    refusals = []
    assert len(netsync.sweep(SMALL, out=tmp_path, jobs=1, progress=intrude)) == 12
    assert refusals == [0.5]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_can_hold_a_sweep(folder, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    assert len(netsync.sweep(SMALL, out=folder, jobs=1)) == 12
    assert_refused_untouched(folder, "holds a different study", {"duration": 21})
