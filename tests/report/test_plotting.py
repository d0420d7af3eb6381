"""Figures on the user's own axes."""

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import netsync

LABEL = "$\\oops{$"
CLOCKS = {"duration": 80, "clocks": {"temperature": {"points": [[0, 25], [80, 26]]}}}
STYLE = {
    "font.size": 20,
    "axes.labelsize": 23,
    "axes.prop_cycle": matplotlib.cycler(color=["#112233", "#445566"]),
    "text.color": "white",
    "text.parse_math": True,
}


@pytest.fixture(scope="module")
def results():
    graph = nx.path_graph([LABEL, "b", "c"])
    phases = netsync.run({"duration": 3}, topology=graph)
    solution = netsync.solve(phases.measurements)
    return {"phases": phases, "clocks": netsync.run(CLOCKS, topology=graph), "solution": solution}


@pytest.mark.parametrize("kind", ["phases", "clocks", "solution"])
def test_every_figure_is_drawn_on_the_given_axes_in_the_users_style(results, kind):
    open_before = pyplot.get_fignums()
    with matplotlib.rc_context(STYLE):
        before = dict(matplotlib.rcParams)
        for name in results[kind].plots:
            figure = Figure(figsize=(9, 5))
            mine, other = figure.subplots(1, 2)
            assert results[kind].plot(name, ax=mine) is mine
            assert (mine.has_data(), other.has_data(), figure.legends) == (True, False, [])
            assert list(figure.get_size_inches()) == [9, 5]
            assert mine.yaxis.label.get_fontsize() == 23
            texts = [text for text in mine.findobj(Text) if text.get_text()]
            assert min(text.get_fontsize() for text in texts) >= 8  # the least that the style sets
            assert not any(text.get_parse_math() for text in texts if LABEL in text.get_text())
            if mine.lines:
                assert to_hex(mine.lines[0].get_color()) == "#112233"
        assert dict(matplotlib.rcParams) == before
    assert pyplot.get_fignums() == open_before


@pytest.fixture(scope="module")
def unlike():
    """Alone, one is drawn in nanoseconds over seconds, and the other in milliseconds over hours."""
    pair = {"topology": {"kind": "path", "nodes": 2}, "duration": "70 intervals"}
    fine = {"clocks": {"preset": "uwb"}}
    coarse = {"clocks": {"timestamp_noise": "1 ms", "step": 200}, "protocol": {"interval": 600}}
    return netsync.run(pair | fine), netsync.run(pair | coarse)


@pytest.mark.parametrize("layout", ["one axes", "side by side"])
@pytest.mark.parametrize("name", ["error-over-time", "error-after-warmup", "error-by-hops"])
def test_two_runs_on_one_axis_have_one_unit_and_both_show(unlike, name, layout):
    left, right = Figure().subplots(1, 2, sharex=True, sharey=True)
    curves = []
    for result, axes in zip(unlike, (left, left if layout == "one axes" else right), strict=True):
        first = len(axes.lines)
        curves.append(result.plot(name, ax=axes).lines[first])
        assert axes.get_ylabel().endswith("error" if name == "error-over-time" else "(ns)")
    size = 1 if name == "error-over-time" else 1e-9
    for result, curve in zip(unlike, curves, strict=True):
        table = result.hops if name == "error-by-hops" else result.trace
        x, y = curve.get_xydata().T
        assert x[-1] == (1 if name == "error-by-hops" else result.scenario.duration)
        assert y[-1] * size == pytest.approx(table["rms_error_seconds"][-1])
        for values, (low, high) in ((x, left.get_xlim()), (y[y > 0], left.get_ylim())):
            assert low <= values.min() <= values.max() <= high
    assert (curves[0].get_color() != curves[1].get_color()) == (layout == "one axes")


def test_the_residuals_of_two_logs_on_one_axes_have_the_units_of_the_first():
    axes, zigzag = Figure().subplots(), np.array([1, -1, -1, 1])
    for size, spacing in ((1e-5, 1), (1e-2, 3600)):
        time = spacing * np.arange(4.0)
        log = netsync.Offsets.from_arrays(["a"] * 4, ["b"] * 4, size * zigzag, time=time)
        netsync.solve(log).plot("residuals", ax=axes)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (s)", "Residual (µs)")
    assert axes.lines[-1].get_xydata()[-1] == pytest.approx([3 * 3600, -10_000])


def test_without_axes_the_first_figure_is_drawn_in_a_new_one(results):
    matplotlib.use("agg")
    axes = results["clocks"].plot()
    assert axes.figure is pyplot.gcf()
    assert axes.yaxis.get_major_formatter()(1e-6) == "1 µs"
    pyplot.close(axes.figure)


@pytest.mark.parametrize(
    ("given", "message"),
    [({"name": "netwrk"}, "Did you mean 'network'"), ({"ax": [1, 2]}, "one Matplotlib Axes")],
)
def test_a_wrong_name_or_axes_gets_a_message(results, given, message):
    with pytest.raises(netsync.InputError, match=message):
        results["phases"].plot(**given)
