"""A result in memory, on disk and in a notebook."""

import re
from dataclasses import fields
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsync
from netsync.results.fields import ClockCentralized, ClockDecentralized, quantity
from netsync.results.schema import Quantity

LABEL = '<img src=x onerror="alert(1)">$\\oops{$'
PHASES = {"duration": 30, "topology": {"kind": "ring", "nodes": 5}}
CLOCKS = {"duration": 80, "topology": {"kind": "path", "nodes": 3}, "clocks": {}}


class Shown(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module")
def clock_run():
    return netsync.run(CLOCKS)


def test_every_field_of_an_answer_has_a_label_and_names_its_unit():
    for part, record in (("decentralized", ClockDecentralized), ("centralized", ClockCentralized)):
        for field in fields(record):
            described = quantity(f"{part}.{field.name}")
            assert described.label
            if "error" in field.name:
                assert described.unit == ("s" if field.name.endswith("_seconds") else "rad")
    assert quantity("links.loss") is None


@pytest.mark.parametrize(
    ("unit", "value", "text"),
    [("s", 3.1e-7, "310 ns"), ("", 12345, "12,345"), ("J", 12345.6, "12,346"), ("J", None, "–")],
)
def test_a_value_is_written_for_its_unit(unit, value, text):
    assert Quantity("", unit).text(value) == text


@pytest.mark.parametrize(
    "scenario",
    [
        PHASES | {"faults": [{"at": 10, "kind": "cut", "around": [0]}]},
        PHASES | {"protocol": {"name": "none"}},
        CLOCKS,
        CLOCKS | {"links": {"loss": 1}},
    ],
)
def test_a_loaded_run_is_the_run_that_was_saved(tmp_path, scenario):
    result = netsync.run(scenario)
    result.save(tmp_path / "first")
    loaded = netsync.load(tmp_path / "first")
    assert type(loaded) is type(result)
    for name in ("decentralized", "centralized", "faults", "notes", "warnings", "plots"):
        assert getattr(loaded, name) == getattr(result, name)
    assert list(loaded.nodes) == list(result.nodes)
    assert loaded.network.link_count == result.summary()["links"]
    assert loaded._repr_html_() == result._repr_html_()
    loaded.save(tmp_path / "second")
    for file in (tmp_path / "first").iterdir():
        assert (tmp_path / "second" / file.name).read_bytes() == file.read_bytes()


def test_a_loaded_solution_has_its_figures_and_tables(tmp_path):
    rows = netsync.Measurements.from_arrays(["a", "b", "=c"], ["b", "=c", "a"], [0.1, 0.2, -0.25])
    solution = netsync.solve(rows)
    assert "is certified" in netsync.write_report(solution, tmp_path).read_text("utf-8")
    loaded = netsync.load(tmp_path)
    assert (loaded.cost, loaded.verdict) == (solution.cost, "certified")
    for name in ("phases", "residuals"):
        pd.testing.assert_frame_equal(loaded.to_dataframe(name), solution.to_dataframe(name))


def test_a_clock_result_leads_with_seconds(clock_run):
    for shown in (clock_run, clock_run.decentralized, clock_run.centralized):
        assert len(repr(shown)) < 160
        assert re.findall(r"\w*rms_error\w*", repr(shown)) == ["rms_error_seconds"]
    text = Shown(clock_run).text
    assert not re.search(r"\brad\b|Cost|Gap", text)
    assert "Temperature was held constant" in text
    fields_shown = Shown(clock_run.decentralized).text
    assert fields_shown.index("rms_error_seconds") < fields_shown.index("(rad)")
    assert list(clock_run.to_dataframe("trace"))[:2] == ["time", "rms_error_seconds"]
    answers = clock_run.to_dataframe("summary")["rms_error_seconds"]
    assert answers["centralized"] == clock_run.centralized.rms_error_seconds


def test_errors_by_node_do_not_wrap_at_the_period():
    result = netsync.run(CLOCKS, {"links.loss": 1})
    worst = result.trace["max_error_seconds"][-1]
    assert worst > 5 * result.scenario.clocks.period
    assert np.abs(result.replay.errors_seconds[-1]).max() == worst
    assert result.to_dataframe()["decentralized_error_seconds"].abs().max() == worst


def test_labels_and_titles_stay_text_in_a_notebook():
    result = netsync.run({"title": LABEL, "duration": 5}, topology=nx.cycle_graph([LABEL, 1, 2]))
    for each in (result, result.measurements, netsync.solve(result.measurements)):
        shown = Shown(each)
        assert LABEL in shown.text
        assert "img" not in shown.tags
        assert "table" in shown.tags
        assert len(repr(each)) < 160


def test_an_unknown_table_is_named(clock_run):
    with pytest.raises(netsync.InputError, match="Did you mean 'trace'"):
        clock_run.to_dataframe("traces")


def test_a_partition_that_healed_while_errors_were_measured_is_a_warning():
    faults = [{"at": 50, "kind": "cut", "around": [0]}, {"at": 60, "kind": "heal", "share": 1}]
    result = netsync.run(CLOCKS | {"faults": faults})
    assert any("in pieces at 10 of the 40 moments" in each for each in result.warnings)


def test_hops_count_from_the_chosen_root():
    chain = CLOCKS | {"topology": {"kind": "path", "nodes": 5}}
    result = netsync.run(chain, {"protocol": {"name": "pulsesync", "root": 2}})
    assert list(result.hops["nodes"]) == [2, 2]
