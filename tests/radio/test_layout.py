"""Links that follow from positions, and links that work one way."""

import math

import numpy as np
import pytest

import netsync
from netsync.experiment.inputs import read_inputs
from netsync.experiment.network import build_topology
from netsync.experiment.work import estimate_work
from netsync.scenario.loading import Draft
from tests.radio.test_shared_medium import bit_error_rate
from tests.radio.traffic import placed

SHARED = {"medium": "shared"}


def built(**keys):
    scenario = Draft(keys).validated()
    return build_topology(scenario, read_inputs(scenario))


@pytest.mark.parametrize("least", [0.1, 0.5, 0.99])
def test_a_pair_is_linked_if_a_full_frame_has_the_chance_asked(tmp_path, least):
    distances = np.arange(80, 120, 0.5)
    points = [
        (0, 0),
        (1, 0),
        *((x, 5000 * (k + 1)) for k, d in enumerate(distances) for x in (0, d)),
    ]
    topology = built(
        topology=placed(tmp_path, points, min_delivery=least), radio=SHARED | {"shadowing_db": 0}
    )
    chances = [(1 - bit_error_rate(10 ** (6 - 3 * math.log10(d)))) ** (8 * 133) for d in distances]
    assert topology.i[1:].tolist() == [2 + 2 * k for k, p in enumerate(chances) if p >= least]


def test_shadowing_has_the_spread_asked_and_is_the_same_both_ways():
    topology = built(topology={"kind": "grid", "nodes": 400, "spacing": 60}, radio=SHARED)
    signals, places = topology.signals, topology.positions
    sender = np.repeat(np.arange(400), np.diff(signals.first))
    distance = np.linalg.norm(places[sender] - places[signals.receiver], axis=1)
    shadowing = 10 * np.log10(signals.power) - (60 - 30 * np.log10(distance))
    assert (shadowing.mean(), shadowing.std()) == pytest.approx((0, 4), abs=0.1)
    table = np.zeros((400, 400))
    table[sender, signals.receiver] = signals.power
    np.testing.assert_array_equal(table, table.T)


def test_the_largest_component_keeps_its_links_and_signals():
    table = {"kind": "geometric", "nodes": 60, "spacing": 130}
    whole = built(topology=table, radio=SHARED)
    part = built(topology=table | {"largest_component": True}, radio=SHARED)
    assert part.component_count == 1 < whole.component_count
    assert part.signals.linked.sum() == 2 * len(part.i)
    assert set(part.signals.power) <= set(whole.signals.power)


def test_a_range_overrides_the_radio(tmp_path):
    table = placed(tmp_path, [(0, 0), (30, 0), (60, 0)], range="30 m")
    topology = built(topology=table, radio=SHARED)
    assert (len(topology.i), len(topology.signals.receiver)) == (2, 6)


@pytest.mark.parametrize("kind", ["grid", "geometric", "path", "star", "complete"])
def test_the_work_is_foreseen_within_a_factor_of_two(kind):
    scenario = Draft({"topology": {"kind": kind, "nodes": 400, "spacing": 50}, "radio": SHARED})
    work = estimate_work(scenario.validated(), read_inputs(scenario.validated()))
    topology = built(**scenario.keys)
    assert 0.5 < work.links / len(topology.i) < 2
    assert 0.5 < 2 * work.pairs_in_reach / len(topology.signals.receiver) < 2


@pytest.mark.parametrize("medium", ["independent", "shared"])
def test_links_that_work_one_way_carry_time_one_way(tmp_path, medium):
    path = tmp_path / "links.csv"
    path.write_text("src,dst,pdr\na,b,1\nb,c,0.9\nc,d,0.9\nb,a,0.9\n")
    keys = {
        "topology": {"path": str(path), "one_way": True},
        "radio": {"medium": medium},
        "clocks": {},
        "protocol": {"name": "pulsesync", "interval": 10},
        "duration": 1000,
    }
    result = netsync.run(keys, events=True)
    heard = result.to_dataframe("events").query("event in ('receive', 'lost')")
    assert set(heard.peer + heard.node) == {"ab", "ba", "bc", "cd"}
    assert result.summary()["links"] == 3
    assert result.decentralized.rms_error_seconds < 3e-6


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"topology": {"kind": "grid", "spacing": 900}, "radio": SHARED},
            "too sparse for any link. The nearest two nodes are 900 m apart.*topology.spacing",
        ),
        ({"topology": {"spacing": -1}}, "topology.spacing"),
        ({"topology": {"min_delivery": 0.5}}, "topology.min_delivery is for .* topology.spacing"),
        ({"topology": {"path": "a.csv", "spacing": 5}}, "Remove topology.spacing"),
        ({"radio": {"medium": "air"}}, "radio.medium cannot be 'air'"),
        ({"radio": {"shadowing_db": -4}}, "radio.shadowing_db cannot be -4"),
        ({"radio": {"queue": 0}}, "radio.queue cannot be 0"),
        ({"radio": {"battery_mah": 0}}, "radio.battery_mah cannot be 0"),
        ({"radio": {"listening": "scheduled"}}, r"Add a \[clocks\] table"),
    ],
)
def test_bad_values_get_one_message(keys, words):
    with pytest.raises(netsync.InputError, match=words):
        netsync.run(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio": {"tx_power_dbm": -10}}, 'Without radio.medium = "shared", radio.tx_power_dbm'),
        ({"radio": SHARED | {"noise_dbm": -90}}, "Without topology.spacing or a file of positions"),
        ({"topology": {"kind": "tree", "nodes": 4, "spacing": 5}}, "'tree' topology has no layout"),
    ],
)
def test_keys_without_effect_are_pointed_out(keys, words):
    result = netsync.run({"topology": {"nodes": 4}, "duration": 2} | keys)
    assert any(words in warning for warning in result.warnings)
