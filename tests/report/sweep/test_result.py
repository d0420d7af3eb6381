"""A sweep in a notebook."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import netsync
from tests.sweeps.studies import snapshot, varying

VARY = {
    "topology.kind": ["ring", "star"],
    "measurements.sigma": [0.1, 0.2, 0.4],
    "topology.nodes": [4, 6],
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    keys = varying(VARY, trials=2, protocol={"name": "none"}, title="<b>$x^$</b>")
    return folder, netsync.sweep(keys, out=folder, jobs=1)


def test_the_folder_and_the_table_load_as_the_same_result(saved):
    folder, table = saved
    from_folder, from_table = netsync.load(folder), netsync.load(table)
    assert from_folder.to_dataframe().equals(table)
    assert from_folder.summary() == from_table.summary()
    assert repr(from_table) == "<SweepResult of 24 runs: 12 settings × 2 trials>"
    assert "&lt;b&gt;" in from_table._repr_html_()

    settings, keys = from_table.to_dataframe("settings"), list(table.columns[2:5])
    squares = (table["centralized.rms_error"] ** 2).groupby([table[key] for key in keys]).mean()
    assert settings[keys].to_numpy().tolist() == [list(place) for place in squares.index]
    assert settings["centralized.rms_error"].to_numpy() == pytest.approx(np.sqrt(squares))


def test_every_figure_goes_on_the_axes_given_in_the_users_style(saved):
    result = netsync.load(saved[0])
    mine = {"font.size": 17, "axes.prop_cycle": matplotlib.cycler(color=["#112233", "#445566"])}
    with matplotlib.rc_context(mine):
        drawn = {name: Figure().subplots() for name in result.plots}
        assert all(result.plot(name, ax=ax, panel=1) is ax for name, ax in drawn.items())
    assert all(ax.xaxis.label.get_size() == 17 for ax in drawn.values())
    assert [line.get_color() for line in drawn["accuracy"].lines[:2]] == ["#112233", "#445566"]
    assert drawn["accuracy"].get_title() == "Nodes = 6"


def test_without_axes_a_new_figure_has_every_panel(saved):
    matplotlib.use("agg")
    figure = netsync.load(saved[0]).plot().figure
    assert [axes.get_title() for axes in figure.axes] == ["Nodes = 4", "Nodes = 6"]
    pyplot.close(figure)


def test_a_table_is_reported_in_a_new_folder_or_its_own(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("netsync.report.write.save_figure", lambda *_: b"")
    folder, table = saved
    netsync.write_report(table, tmp_path)
    assert (tmp_path / "results.csv").read_text() == (folder / "results.csv").read_text()
    assert netsync.write_report(table, folder).exists()
    before = snapshot(folder)
    with pytest.raises(netsync.InputError, match="holds a sweep"):
        netsync.write_report(table[table["trial"] == 0], folder)
    assert snapshot(folder) == before


def test_mistakes_get_a_cure(saved):
    _, table = saved
    with pytest.raises(netsync.InputError, match="lacks the column 'seed'"):
        netsync.load(table.drop(columns="seed"))
    with pytest.raises(netsync.InputError, match="Did you mean 'accuracy'"):
        netsync.load(table).plot("acuracy")
    with pytest.raises(netsync.InputError, match="Make it 0 to 1"):
        netsync.load(table).plot(panel=2)


def test_a_sweep_of_the_first_release_loads_and_plots():
    result = netsync.load(Path(__file__).parents[2] / "fixtures" / "format-1" / "sweep")
    assert len(result.to_dataframe()) == 4
    assert all(result.plot(name, ax=Figure().subplots()).has_data() for name in result.plots)
    assert "accuracy" in result.plots
