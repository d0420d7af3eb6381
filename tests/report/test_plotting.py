"""Figures on the user's own axes."""

import matplotlib
import networkx as nx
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
