import csv
import json
from decimal import Decimal

import numpy as np
import pytest

import netsync

TRIANGLE = "i,j,phase\na,b,0.1\nb,c,0.2\nc,a,-0.33\n"
LOG = "i,j,time,offset\nmote,gps,0,1.0\nmote,gps,100,1.002\nmote,gps,200,1.004\nstray,gps,50,3\n"


@pytest.fixture
def write(tmp_path):
    def make(text, name="measured.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return make


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_what_solve_writes_certify_accepts(cli, data, tmp_path):
    source, out = data / "pose-graphs" / "CSAIL.g2o", tmp_path / "out"
    solved = cli("solve", source, "--out", out, "--json")
    judged = cli("certify", source, out / "phases.csv", "--json")
    for done in (solved, judged):
        assert (done.status, done.json["verdict"], done.json["nodes"]) == (0, "certified", 1045)
        assert done.json["cost"] == pytest.approx(11.04669597, rel=1e-8)
    assert solved.json.items() < json.loads((out / "summary.json").read_text()).items()
    assert len(table(out / "residuals.csv")) == solved.json["rows"]


def test_a_small_answer_is_shown_in_full(cli, write):
    done = cli("solve", write(TRIANGLE), "--reference", "c")
    assert done.status == 0
    assert "certified: the only global optimum" in done.out
    assert "0.320000000" in done.out


def test_certify_exits_with_1_on_phases_that_are_not_optimal(cli, write):
    arguments = write(TRIANGLE), write("node,phase\nc,0\nb,0\na,0\n", "phases.csv")
    done = cli("certify", *arguments, "--json")
    assert (done.status, done.json["verdict"]) == (1, "not-certified")
    assert done.json["gap_bound"] >= done.json["cost"] - 12 * np.sin(0.005) ** 2
    assert "though it may be one" in cli("certify", *arguments).out


def test_the_user_is_told_of_components(cli, write):
    done = cli("solve", write(TRIANGLE + "x,y,1\n"), "--json")
    assert done.json["components"] == 2
    assert "2 components" in done.err


def test_columns_and_units_can_be_named(cli, write, tmp_path):
    source = write("alpha,beta,gamma\na,b,90\n")
    columns = ["--column", "i=alpha", "--column", "j=beta", "--column", "phase=gamma"]
    assert cli("solve", source, *columns, "--unit", "deg", "--out", tmp_path / "out").status == 0
    assert float(table(tmp_path / "out" / "phases.csv")[1]["phase"]) == pytest.approx(-np.pi / 2)


def test_lud_names_the_link_it_distrusts(cli, write, tmp_path):
    rows = [f"{i},{j},{2 if (j, i) == (1, 4) else 0}" for i in range(6) for j in range(i)]
    done = cli(
        "solve", write("\n".join(["i,j,phase", *rows])), "--method", "lud", "--out", tmp_path / "o"
    )
    assert "1: 4–1" in done.out
    assert "final weights" in done.err
    flagged = [
        row for row in table(tmp_path / "o" / "residuals.csv") if row["distrusted"] == "true"
    ]
    assert [(row["i"], row["j"]) for row in flagged] == [("4", "1")]


def test_a_log_gives_offsets_and_skews_and_names_what_it_cannot(cli, write, tmp_path):
    done = cli("solve", write(LOG), "--reference", "gps", "--out", tmp_path / "out")
    mote, gps, stray = table(tmp_path / "out" / "phases.csv")
    assert (mote["phase"], float(mote["offset"])) == ("", pytest.approx(1))
    assert float(mote["skew_ppm"]) == pytest.approx(20)
    assert (float(gps["offset"]), stray["offset"], stray["skew_ppm"]) == (0, "", "")
    assert "cannot determine the skew of stray" in done.err
    assert "undetermined" in done.out


def test_nanoseconds_reach_the_file(cli, write, tmp_path):
    source = write("i,j,offset\na,b,-1700000000.123456789\nc,b,0.000000001\n")
    done = cli("solve", source, "--out", tmp_path / "out")
    offsets = [Decimal(row["offset"]) for row in table(tmp_path / "out" / "phases.csv")]
    assert round(offsets[1], 12) == Decimal("1700000000.123456789")
    assert round(offsets[2], 12) == Decimal("1700000000.123456790")
    assert "Held at zero: a" in done.err


def test_wrapped_offsets_can_be_certified_again(cli, write, tmp_path):
    source, out = write("i,j,offset\na,b,0.9\nb,c,0.3\nc,a,0.81\n"), tmp_path / "out"
    solved = cli("solve", source, "--period", "1 s", "--out", out, "--json")
    judged = cli("certify", source, out / "phases.csv", "--period", "1 s", "--json")
    assert judged.status == 0
    assert solved.json["cost"] == pytest.approx(12 * np.sin(np.pi * 0.01 / 3) ** 2)
    assert judged.json["cost"] == pytest.approx(solved.json["cost"])


def test_a_label_is_never_markup(cli, write):
    assert "[red]x[/red]" in cli("solve", write("i,j,phase\n[red]x[/red],b,1\n")).out


def test_a_folder_of_other_files_is_left_alone(cli, write, tmp_path):
    precious = write("mine", "phases.csv")
    assert cli("solve", write(TRIANGLE), "--out", tmp_path).status == 2
    assert precious.read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (TRIANGLE, ["solve", "--method", "gmp"], "Did you mean 'gpm'"),
        (TRIANGLE, ["solve", "--reference", "z"], "no node 'z'"),
        (TRIANGLE, ["solve", "--period", "-1"], "period"),
        (TRIANGLE, ["solve", "--column", "phase"], "ROLE=NAME"),
        (TRIANGLE, ["solve", "--column", "i=i", "--column", "i=j"], "given twice"),
        (LOG, ["certify", "phases.csv"], "Use netsync solve"),
        ("i,j,offset\na,b,1\n", ["certify", "phases.csv"], "--period"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, write, text, arguments, message):
    done = cli(arguments[0], write(text), *arguments[1:], "--json")
    assert (done.status, done.out, done.err.count("Error:")) == (2, "", 1)
    assert message in done.err


def test_it_writes_beside_its_input_but_never_replaces_it(cli, write, tmp_path):
    assert cli("solve", write(TRIANGLE, "measurements.csv"), "--out", tmp_path).status == 0
    run = tmp_path / "run"
    netsync.run({"protocol": {"name": "none"}}).save(run)
    refused = cli("solve", run / "measurements.csv", "--out", run)
    assert (refused.status, (run / "measurements.csv").exists()) == (2, True)
    assert "holds a run" in cli("solve", tmp_path / "measurements.csv", "--out", run).err


def test_a_runs_own_answer_can_be_certified(cli, tmp_path):
    netsync.run({"protocol": {"name": "none"}}).save(tmp_path)
    files = tmp_path / "measurements.csv", tmp_path / "nodes.csv"
    assert "--answer NAME" in cli("certify", *files).err
    assert cli("certify", *files, "--answer", "centralized").status == 0
    assert cli("certify", *files, "--answer", "truth").status == 1


def test_an_empty_name_leaves_a_column_out(cli, tmp_path):
    (tmp_path / "log.csv").write_text("i,j,offset,time\na,ref,1.0,0\na,ref,1.2,10\n")
    finished = cli("solve", tmp_path / "log.csv", "--column", "time=", "--reference", "ref")
    assert finished.status == 0
    assert "1.10" in finished.out
    assert "ppm" not in finished.out
