import gc
import tracemalloc

import networkx as nx
import pandas as pd
import pytest

import netsync

LOSSY = {
    "topology": {"kind": "ring", "nodes": 6},
    "links": {"loss": 0.2, "burst": {"good": 5, "bad": 1}},
    "protocol": {"name": "gpm-plain"},
    "faults": [
        {"at": 10, "kind": "crash", "nodes": [2]},
        {"at": 12, "kind": "cut", "links": [[4, 5]]},
        {"at": 20, "kind": "restart", "nodes": [2]},
    ],
    "duration": 30,
}


def test_the_log_accounts_for_every_copy_and_changes_nothing():
    result = netsync.run(LOSSY, events=True)
    network, events = result.decentralized, result.to_dataframe("events")
    assert network == netsync.run(LOSSY).decentralized
    counts, causes = events.event.value_counts(), events.cause.value_counts()
    assert (counts["send"], counts["receive"]) == (network.broadcasts, network.deliveries)
    assert counts["receive"] + counts["lost"] == 2 * counts["send"]
    assert events.query("event == 'send'").bytes.sum() == network.bytes
    assert causes.to_dict() == {
        "link_loss": network.link_losses,
        "burst": network.burst_losses,
        "cut": network.cut_losses,
        "receiver_down": network.receiver_down_losses,
    }
    assert events.time.is_monotonic_increasing
    down = events.query("cause == 'receiver_down'")
    assert set(down.node) == {2}
    assert down.time.between(10, 20).all()
    faults = events[events.bytes.isna()][["time", "event", "node", "peer"]].values.tolist()
    assert faults == [[10, "crash", 2, None], [12, "cut", 4, 5], [20, "restart", 2, None]]


def test_it_can_be_narrowed_to_nodes_and_a_span():
    whole = netsync.run(LOSSY, events=True).to_dataframe("events")
    part = netsync.run(LOSSY, events={"nodes": [5], "start": 11, "end": "15 s"})
    expected = whole[whole.time.between(11, 15) & ((whole.node == 5) | (whole.peer == 5))]
    assert part.to_dataframe("events").values.tolist() == expected.values.tolist()
    assert "cut" in set(expected.event)


def test_labels_stay_text_in_the_file_and_come_back_whole(tmp_path):
    labels = ["=1+1", 'a,"b"', "NA", "007"]
    result = netsync.run({"duration": 3}, topology=nx.path_graph(labels), events=True)
    result.save(tmp_path)
    written = pd.read_csv(tmp_path / "events.csv", keep_default_na=False)
    assert set(written.node) == {"'=1+1", *labels[1:]}
    loaded = netsync.load(tmp_path)
    loaded.save(tmp_path)
    pd.testing.assert_frame_equal(loaded.to_dataframe("events"), result.to_dataframe("events"))


def test_the_log_lies_in_a_file_that_goes_with_the_result():
    keys = {"topology": {"kind": "complete", "nodes": 20}, "protocol": {"name": "gpm-plain"}}
    netsync.run(keys, {"duration": 1}, events=True)
    tracemalloc.start()
    result = netsync.run(keys, {"duration": 80}, events=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path = result.events.path
    assert peak < path.stat().st_size
    del result
    gc.collect()
    assert not path.parent.exists()


def test_the_command_writes_the_file(cli, tmp_path, monkeypatch):
    short = ("run", "quickstart", "--set", "duration=3", "--set", "topology.nodes=12")
    assert "Add --out DIR" in cli(*short, "--events").err
    monkeypatch.setattr("netsync.report.write.draw_report", lambda *_: None)  # slow, and apart
    assert cli(*short, "--events-node", 3, "--events-end", "2 s", "--out", tmp_path).status == 0
    events = pd.read_csv(tmp_path / "events.csv")
    assert list(events) == ["time", "event", "node", "peer", "bytes", "cause"]
    assert ((events.node == 3) | (events.peer == 3)).all()
    assert 1 < events.time.max() <= 2


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("yes", "give True, or a dictionary"),
        ({"node": 3}, "no key 'node'.*nodes"),
        ({"nodes": ["x"]}, "has no node 'x'"),
        ({"start": "soon"}, "events: 'soon' is not a time"),
        ({"start": 40}, "Begin it earlier"),
    ],
)
def test_a_bad_request_gets_one_message(events, words):
    with pytest.raises(netsync.InputError, match=words):
        netsync.run(LOSSY, events=events)
