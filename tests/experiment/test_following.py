"""A chosen node's error and fields over time."""

from dataclasses import dataclass, field
from typing import Annotated

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import netsync
from netsync import protocols
from netsync.protocols import wire

LABELS = ["007", "=pump", "$\\oops{$"]
EXACT = {"skew_ppm": 0, "skews_ppm": {"=pump": 30}, "wander_ppm": 0, "tick": 0, "offset": 0}
SCENARIO = {"duration": 20, "warmup": 0, "clocks": EXACT}


@dataclass(slots=True)
class Node(protocols.Node):
    size: int = 0  # counts the timers, under a name that NumPy's records have too
    heard: Annotated[int, wire.ADDRESS] = -1
    turn: complex = 1j
    recent: list[float] = field(default_factory=lambda: [0.0, 0.0])


def on_timer(settings, node, links, now):
    node.size += 1
    node.recent[node.size % 2] = now
    return protocols.broadcast_and_wait(1.0)


def on_message(settings, node, link, message, now):
    node.heard = link.neighbor
    return protocols.NOTHING


FREE_RUNNING = protocols.Protocol(
    name="free",
    node=Node,
    link=protocols.Link,
    message=protocols.StampedMessage,
    on_start=lambda settings, node, links, now: protocols.wait(0.5),
    on_timer=on_timer,
    on_message=on_message,
    compose=lambda settings, node, link, message, now: None,
    size=lambda settings, node, links: 4,
    estimate=lambda settings, node, now: now,
)


def run(follow, **more):
    graph = nx.path_graph(LABELS)
    return netsync.run(SCENARIO | more, topology=graph, protocol=FREE_RUNNING, follow=follow)


def test_the_error_and_the_fields_are_those_of_the_closed_form():
    rows = run(["=pump", LABELS[2]]).to_dataframe("followed")
    fast, end = rows[rows["node"] == "=pump"], rows[rows["node"] == LABELS[2]]
    # One of three clocks gains 30 ppm, and so their mean gains 10.
    assert list(fast["error_seconds"]) == pytest.approx(list(20e-6 * fast["time"]))
    assert list(end["error_seconds"]) == pytest.approx(list(-10e-6 * end["time"]))
    assert list(fast["clock_seconds"]) == pytest.approx(list((1 + 30e-6) * fast["time"]), rel=1e-12)
    assert list(end["node.size"]) == list(np.ceil(end["time"] - 0.5))
    last = end.iloc[-1]
    assert last["node.heard.label"] == "=pump"
    assert (last["node.turn.real"], last["node.turn.imag"]) == (0, 1)
    assert [last["node.recent[0]"], last["node.recent[1]"]] == pytest.approx([19.5, 18.5])
    assert end["node.recent[0]"].nunique() > 5


def test_a_node_that_is_down_or_isolated_has_no_error(tmp_path):
    result = run(LABELS[:2], faults=[{"at": 10, "kind": "crash", "nodes": ["=pump"]}])
    rows = result.to_dataframe("followed")
    late = rows[rows["time"] > 10].set_index("node")
    assert late["error_seconds"].isna().all()
    assert rows[rows["time"] < 10]["error_seconds"].notna().all()
    assert late.loc["007", "alive"].all()
    assert late.loc["=pump", "node.size"].isna().all()

    result.save(tmp_path)
    assert ",=pump" not in (tmp_path / "followed.csv").read_text()
    loaded = netsync.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.to_dataframe("followed"), rows)
    assert loaded._repr_html_() == result._repr_html_()


def test_figures_name_nodes_and_addresses_by_their_labels():
    result = run(LABELS[1:])
    assert [name for name in result.plots if "node" in name] == [
        "node-error",
        "node.size",
        "node.heard",
    ]
    axes = result.plot("node.heard", ax=Figure().subplots())
    axes.figure.draw_without_rendering()
    assert "=pump" in [tick.get_text() for tick in axes.get_yticklabels()]
    assert [text.get_text() for text in axes.get_legend().texts] == [
        f"Node {label}" for label in LABELS[1:]
    ]


@pytest.mark.parametrize("model", [{}, {"clocks": {}}], ids=["phases", "clocks"])
def test_following_changes_nothing_and_both_engines_agree(model):
    scenario = {"duration": 40, "topology": {"kind": "ring", "nodes": 5}, **model}
    followed = netsync.run(scenario, follow=range(5), engine="simpy")
    assert followed.decentralized == netsync.run(scenario, engine="simpy").decentralized
    rows, unit = followed.to_dataframe("followed"), "_seconds" * bool(model)
    rms = (rows[f"error{unit}"] ** 2).groupby(rows["time"]).mean() ** 0.5
    assert list(rms) == pytest.approx(list(followed.trace[f"rms_error{unit}"]))
    compiled = netsync.run(scenario, follow=range(5), engine="compiled")
    pd.testing.assert_frame_equal(compiled.to_dataframe("followed"), rows, check_dtype=False)


def test_the_command_prints_the_node_and_names_a_wrong_label(cli):
    arguments = ["run", "quickstart", "--set", "duration=3", "--follow"]
    assert "Node 17" in cli(*arguments, "17").out
    assert "follow: the topology has no node 'gate'" in cli(*arguments, "gate").err
    assert "runs no node" in cli(*arguments, "17", "--set", "protocol.name=none").err
