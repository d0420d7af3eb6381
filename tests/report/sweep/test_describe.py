"""What a sweep's figures show is checked against pandas on its table."""

import numpy as np
import pytest

import netsync
from netsync.report.sweep.describe import describe_sweep
from tests.sweeps.studies import SMALL, varying

SOLVE_ONLY = {"protocol": {"name": "none"}}


def described(folder, keys):
    table = netsync.sweep(keys, out=folder, jobs=1)
    report = describe_sweep(folder)
    return table, report, {plot.name: plot.figure for plot in report.plots}


def rms_by(table, keys, column):
    return table.groupby(keys)[column].agg(lambda errors: np.sqrt(np.mean(errors**2)))


def test_curves_show_root_mean_squares_in_rising_order(tmp_path):
    vary = {"protocol.name": ["howard", "tree"], "measurements.sigma": [0.3, 0.1, 0.2]}
    table, report, figures = described(tmp_path, varying(vary, trials=3))
    howard, tree, centralized, bound = figures["accuracy"].axes[0].lines
    network = rms_by(table, list(vary), "decentralized.rms_error")
    assert list(tree.get_xdata()) == [0.1, 0.2, 0.3]
    assert howard.get_ydata() == pytest.approx(network["howard"].to_numpy())
    assert tree.get_ydata() == pytest.approx(network["tree"].to_numpy())
    for line, column in ((centralized, "centralized.rms_error"), (bound, "cramer_rao_rms")):
        assert line.get_ydata() == pytest.approx(rms_by(table, list(vary)[1], column).to_numpy())
    assert report.tables[0].rows[3][:4] == ["tree", "0.3", "3", f"{network['tree'][0.3]:#.3g}"]

    assert "0 of 9 runs for tree" in report.finding
    assert [text.get_text() for text in figures["settling"].axes[0].texts].count("↑0/3") >= 3
    assert report.tables[0].rows[3][-1] == "– (0/3)"


def test_two_numbers_make_a_heat_map_and_a_third_key_makes_panels(tmp_path):
    vary = {
        "topology.kind": ["ring", "star"],
        "topology.nodes": [6, 4],
        "measurements.sigma": [0.1, 0.2, 0.4],
    }
    table, _, figures = described(tmp_path, varying(vary, trials=2, **SOLVE_ONLY))
    expected = rms_by(table, list(vary), "centralized.rms_error")
    for panel, kind in zip(figures["accuracy-map"].axes, vary["topology.kind"], strict=False):
        assert panel.get_title() == kind
        assert panel.collections[0].get_array().data == pytest.approx(
            expected[kind].unstack().values
        )
    labels = figures["accuracy-map"].axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["4", "6"]


def test_failed_runs_are_counted_wherever_they_are_missed(tmp_path):
    fault = {"at": 1, "kind": "crash", "share": 0.0}
    keys = varying({"faults.0.share": [0.0, 1.0]}, trials=2, faults=[fault], **SOLVE_ONLY)
    with pytest.warns(UserWarning, match="2 of 4"):
        netsync.sweep(keys, out=tmp_path, jobs=1)
    lines = (tmp_path / "runs.jsonl").read_text().splitlines()
    lines[1] = '{"setting":0,"trial":0,"failure":"out of luck"}'
    (tmp_path / "runs.jsonl").write_text("\n".join(lines))
    (tmp_path / "results.csv").unlink()

    report = describe_sweep(tmp_path)
    partly, wholly = report.tables[0].rows
    assert (partly[1], wholly[1:3]) == ("2 (1 failed)", ["2 (2 failed)", "–"])
    assert partly[2].endswith("(1/2)")
    assert [text.get_text() for text in next(iter(report.plots)).figure.axes[0].texts] == ["1/2"]
    assert [(row[0][:11], row[2]) for row in report.tables[1].rows] == [
        ("out of luck", "1"),
        ("faults: no ", "2"),
    ]


def test_an_unfinished_sweep_says_so(tmp_path):
    def interrupt(stage, share):
        if stage.startswith("Doing") and share >= 0.25:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        netsync.sweep(SMALL, out=tmp_path, jobs=1, progress=interrupt)
    report = describe_sweep(tmp_path)
    assert "unfinished: 3 of 12 runs" in report.warnings[0]
    assert [row[2] for row in report.tables[0].rows] == ["1", "1", "1", "0"]
    assert "accuracy-map" in [plot.name for plot in report.plots]


def test_a_table_that_was_sorted_in_a_spreadsheet_gives_the_same_report(tmp_path):
    vary = {"protocol.lock_step": [True, False], "links": [{}, {"loss": 0.5}]}
    netsync.sweep(varying(vary, trials=2), out=tmp_path, jobs=1)
    before = describe_sweep(tmp_path).tables
    header, *rows = (tmp_path / "results.csv").read_text().splitlines()
    (tmp_path / "results.csv").write_text("\n".join([header, *sorted(rows)]))
    assert describe_sweep(tmp_path).tables == before
    assert [row[:2] for row in before[0].rows[:2]] == [["true", "default"], ["true", "loss = 0.5"]]


def test_varied_seeds_are_more_trials_and_their_spread_is_drawn(tmp_path):
    table, report, figures = described(tmp_path, varying({"seed": [1, 2]}, 2, **SOLVE_ONLY))
    assert [row[0] for row in report.tables[0].rows] == ["4"]
    assert set(figures["accuracy"].axes[0].lines[0].get_xdata()) == {
        *table["centralized.rms_error"]
    }


def test_running_clocks_are_compared_in_microseconds(tmp_path):
    vary = {"links.delay": ["1 ms", "2 ms", "3 ms"]}
    keys = varying(vary, clocks={}, protocol={"name": "pulsesync"}, duration=40)
    table, report, figures = described(tmp_path, keys)
    panel = figures["accuracy"].axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Link delay (ms)", "RMS error (µs)")
    microseconds = 1e6 * table["decentralized.rms_error_seconds"]
    assert panel.lines[0].get_xydata() == pytest.approx(np.column_stack([[1, 2, 3], microseconds]))
    assert f"{microseconds.max():#.3g} µs" in report.finding
    assert figures["messages"].axes[0].get_xlabel() == "Bytes sent per node"


def test_a_network_in_pieces_is_named_in_the_finding_and_the_table(tmp_path):
    keys = varying(
        {"faults.0.share": [0.0, 0.5]},
        trials=2,
        topology={"kind": "path", "nodes": 9},
        faults=[{"at": 0, "kind": "cut", "share": 0.0}],
        **SOLVE_ONLY,
    )
    _, report, _ = described(tmp_path, keys)
    table = report.tables[0]
    assert "in 2 runs the network is in pieces" in report.finding
    assert [float(row[table.header.index("Components")]) for row in table.rows] == [1, 5]


def test_the_median_error_compares_clocks_across_a_restart(tmp_path):
    keys = {
        "duration": "1 h",
        "topology": {"kind": "grid", "nodes": 9},
        "clocks": {},
        "protocol": {"name": "pulsesync", "interval": 10},
        "faults": [{"at": 0, "kind": "restart", "nodes": [4]}],
        "sweep": {"trials": 1, "vary": {"faults.0.at": [0, 2500, 3590]}},
    }
    table, report, _ = described(tmp_path, keys)
    steady, caught, missed = table["decentralized.rms_error_seconds"]
    assert caught > 1000 * missed
    medians = table["decentralized.median_rms_error_seconds"].to_numpy()
    assert medians == pytest.approx(steady, rel=0.1)
    assert any(name.startswith("Median") for name in report.tables[0].header)


def test_a_centralized_cost_is_not_called_decentralized(tmp_path):
    path = tmp_path / "measured.csv"
    path.write_text("i,j,phase\na,b,0.1\nb,c,0.2\nc,a,0.3\n")
    vary = {"centralized.method": ["eig", "auto"], "faults.0.share": [0.0, 0.1, 0.4]}
    keys = {
        **SOLVE_ONLY,
        "measurements": {"path": str(path)},
        "faults": [{"at": 1, "kind": "cut", "share": 0.0}],
        "sweep": {"trials": 1, "vary": vary},
    }
    _, _, figures = described(tmp_path / "out", keys)
    [legend] = figures["accuracy"].legends
    assert [text.get_text() for text in legend.get_texts()] == ["eig", "auto"]
