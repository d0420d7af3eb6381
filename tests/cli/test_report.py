import json
import shutil

import matplotlib
import pytest

import netsync
from tests.sweeps.studies import SMALL

RUN = {"duration": 10, "topology": {"kind": "ring", "nodes": 4}, "protocol": {"name": "tree"}}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    netsync.run(RUN).save(folder / "run")
    netsync.sweep(SMALL, {"sweep.trials": 1}, out=folder / "sweep", jobs=1)
    return folder


def drawings(folder):
    return {
        p.name: p.read_bytes() for p in folder.iterdir() if p.suffix in (".png", ".pdf", ".html")
    }


def test_run_draws_its_folder_and_report_draws_the_same_again(cli, tmp_path):
    done = cli("run", "quickstart", "--set", "duration=5", "--out", tmp_path / "first", "--json")
    assert done.json["nodes"] == 100
    drawn = drawings(tmp_path / "first")
    names = ("error-over-time", "distance-over-time", "network", "network-centralized")
    figures = {f"{name}.{kind}" for name in names for kind in ("png", "pdf")}
    assert set(drawn) == {"report.html", *figures}
    assert b"/Type3" not in drawn["network.pdf"]

    moved = (tmp_path / "first").rename(tmp_path / "moved")
    for name in drawn:
        (moved / name).unlink()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        done = cli("report", moved)
        assert matplotlib.rcParams["font.size"] == 30
    assert (done.status, drawings(moved)) == (0, drawn)
    assert done.out.startswith("The network ")


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("run/summary.json", lambda text: text[:50], "it is not JSON"),
        ("run/summary.json", lambda _: json.dumps({"format": 2}), "later netsync"),
        ("run/summary.json", lambda text: text.replace('"cost"', '"x"'), "cost' is missing"),
        ("run/nodes.csv", lambda text: text[: text.rindex("\n3,")], "should have 4 rows"),
        ("run/trace.csv", lambda text: text.replace("time", "t"), "no column 'time'"),
        ("run/trace.csv", lambda text: text.split("\n")[0], "no rows"),
        ("run/replay.csv", lambda text: text.replace("1.0,0", "soon,0"), "more than numbers"),
        ("sweep/results.csv", lambda text: text.replace(",0.3,", ",0.4,"), "does not list"),
        ("sweep/results.csv", lambda text: text.replace(",0.1,1,", ",0.1,2,"), "later netsync"),
        ("sweep/results.csv", lambda text: text.split("\n")[0], "no finished run"),
    ],
)
def test_a_damaged_or_later_result_gives_one_message(cli, saved, tmp_path, file, change, message):
    path = shutil.copytree(saved, tmp_path / "copy") / file
    path.write_text(change(path.read_text()))
    done = cli("report", path.parent)
    assert (done.status, done.err.count("\n"), drawings(path.parent)) == (2, 1, {})
    assert message in done.err


@pytest.mark.parametrize(("name", "message"), [("", "neither a run nor"), ("x", "not a folder")])
def test_a_folder_without_a_result_is_refused(cli, tmp_path, name, message):
    done = cli("report", tmp_path / name)
    assert done.status == 2
    assert message in done.err
