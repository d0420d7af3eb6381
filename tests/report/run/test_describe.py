"""What a run's figures show is checked against the run itself, not against its files."""

import networkx as nx
import numpy as np
import pytest
from matplotlib import colormaps

import netsync
from netsync.report.run import network, view
from netsync.report.run.describe import describe_run

GRID = {"duration": 40, "topology": {"kind": "grid", "nodes": 9}, "protocol": {"name": "howard"}}
CLOCKS = {
    "duration": 100,
    "topology": {"kind": "path", "nodes": 4},
    "clocks": {"temperature": {"points": [[0, 25], [100, 26]]}},
}
TRIANGLE = "i,j,phase\na,b,0.1\nb,c,0.2\nc,a,-0.25\n"


def described(folder, *scenario, **given):
    result = netsync.run(*scenario, **given)
    result.save(folder)
    report = describe_run(netsync.load(folder))
    return result, report, {plot.name: plot.figure for plot in report.plots}


def curves(panel):
    return {line.get_label(): np.asarray(line.get_ydata()) for line in panel.lines}


def assert_colored_by(panel, values, limit):
    expected = colormaps["RdBu_r"](0.5 + 0.5 * values / limit)
    assert panel.collections[-1].get_facecolors() == pytest.approx(expected, abs=0.02)


def turned_back(phases, truth):
    phasors = np.exp(1j * (phases - truth))
    return np.angle(phasors / phasors.sum())


def test_error_over_time_shows_both_answers_the_bound_and_the_faults(tmp_path):
    faults = [{"at": 20, "kind": "crash", "nodes": [0]}, {"at": 99, "kind": "cut", "share": 1}]
    result, report, figures = described(tmp_path, {**GRID, "faults": faults})
    panel = figures["error-over-time"].axes[0]
    drawn = curves(panel)
    assert drawn["Decentralized (howard)"][-1] == result.decentralized.rms_error
    assert drawn["Centralized (auto)"][-1] == result.centralized.rms_error
    assert set(drawn["Cramér–Rao bound"]) == {result.cramer_rao_rms}
    assert [(text.get_text(), text.xy[0]) for text in panel.texts] == [("crash", 20)]
    assert f"{result.decentralized.rms_error:#.3g} rad against" in report.finding
    assert report.replay.errors.shape[1] == 8


def test_each_component_is_aligned_on_its_own(tmp_path):
    graph = nx.disjoint_union(nx.cycle_graph(4), nx.complete_graph(4))
    result, _, figures = described(tmp_path, {"protocol": {"name": "none"}}, topology=graph)
    halves = zip(np.split(result.centralized_phases, 2), np.split(result.truth, 2), strict=True)
    errors = np.concatenate([turned_back(*half) for half in halves])
    assert list(figures) == ["network"]
    assert_colored_by(figures["network"].axes[0], errors, np.abs(errors).max())


@pytest.mark.parametrize(
    ("protocol", "quantity"), [("tree", "Difference (rad)"), ("none", "Phase (rad)")]
)
def test_without_a_truth_no_error_is_claimed(tmp_path, protocol, quantity):
    (tmp_path / "real.csv").write_text(TRIANGLE)
    scenario = {"duration": 20, "measurements": {"path": tmp_path / "real.csv"}}
    _, report, figures = described(tmp_path / "out", scenario, {"protocol.name": protocol})
    assert figures["network"].axes[-1].get_ylabel() == quantity
    assert "error" not in report.finding + str(report.tables[0])


@pytest.mark.parametrize("kind", ["grid", "tree"])
def test_a_huge_network_is_drawn_by_cells_or_counted(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(view, "MOST_DRAWN_NODES", 50)
    monkeypatch.setattr(network, "_NODES_PER_CELL", 4)
    scenario = {"topology": {"kind": kind, "nodes": 100}, "protocol": {"name": "none"}}
    result, _, figures = described(tmp_path, scenario)
    panel = figures["network"].axes[0]
    if kind == "tree":
        assert panel.patches[0].get_data().values.sum() == 100
    else:
        errors = turned_back(result.centralized_phases, result.truth)
        worst = np.abs(errors).reshape(5, 2, 5, 2).max(axis=(1, 3))
        assert np.abs(panel.images[0].get_array().data) == pytest.approx(worst)


def test_running_clocks_are_drawn_in_time_units(tmp_path):
    result, report, figures = described(tmp_path, CLOCKS, {"clocks.period": "10 ms"})
    assert list(figures) == [
        "error-over-time",
        "error-after-warmup",
        "temperature",
        "error-by-hops",
        "network",
        "network-centralized",
        "power",
    ]
    microseconds = 1e6 * result.trace["rms_error_seconds"]
    late = figures["error-after-warmup"].axes[0]
    assert late.get_ylabel() == "Clock error (µs)"
    assert curves(late)["Decentralized (gpm)"] == pytest.approx(
        microseconds[result.trace["time"] > 50]
    )
    by_hops = curves(figures["error-by-hops"].axes[0])["Decentralized (gpm)"]
    assert by_hops == pytest.approx(1e6 * result.hops["rms_error_seconds"])
    assert figures["temperature"].axes[1].lines[0].get_xydata()[-1] == pytest.approx([100, 26])

    at_the_end = report.replay.errors[-1] * 1e6
    assert np.sqrt(np.mean(at_the_end**2)) == pytest.approx(microseconds[-1], rel=1e-3)
    limit = figures["network"].axes[-1].get_ylim()[1]
    assert_colored_by(figures["network"].axes[0], at_the_end, limit)
    assert f"{1e9 * result.decentralized.rms_error_seconds:.3g} ns" in report.finding
