import math

import numpy as np
import pytest

import netsync
from netsync.experiment.clocks.reference import Reference
from tests.protocols.clocks.networks import PROTOCOLS, scenario
from tests.solvers.clocks.streams import HARDWARE, dense_rms

WALKING = {
    "topology": {"kind": "geometric", "nodes": 6, "range": 70},
    "mobility": {"area": [70, 70], "speed": 1},
}


def simulate(settings=None, nodes=4, duration=600, protocol="pulsesync"):
    keys = scenario(protocol, "ring", nodes, duration, {"step": 1})
    return netsync.run(keys, settings, engine="simpy")


def notes_on_the_bound(result):
    return " ".join(note for note in result.notes if "Cramér–Rao" in note)


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("default", {"links.loss": 0.3}),
        ("crystal", {"clocks.preset": "crystal", "links.loss": 0.2}),
        ("tcxo", {"clocks.preset": "tcxo", "links.burst": {"good": 100, "bad": 30}}),
        ("uwb", {"clocks.preset": "uwb", "links.loss": 0.2}),
        ("default", {"radio.medium": "shared"}),
        ("default", WALKING),
    ],
)
def test_a_runs_bound_is_that_of_a_dense_filter_on_its_timestamps(preset, settings, monkeypatch):
    batches, fit, readings = [], Reference.fit, []
    monkeypatch.setattr(Reference, "take", lambda _, stamps: batches.append(stamps))
    monkeypatch.setattr(Reference, "fit", lambda *given: readings.append(given[2]) or fit(*given))
    result = simulate(settings)
    assert (result.trace["components"] == 1).all()
    stamps, times = np.concatenate(batches), result.trace["time"]
    parts = np.split(stamps, np.searchsorted(stamps["time"], times[:-1]))
    expected = dense_rms(list(zip(times, parts, readings, strict=True)), HARDWARE[preset], 300)[0]
    assert result.cramer_rao_rms_seconds == pytest.approx(expected, rel=0.03)
    assert result.cramer_rao_rms == pytest.approx(2 * math.pi * result.cramer_rao_rms_seconds)
    assert not notes_on_the_bound(result)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"clocks.temperature.points": [[0, 20], [600, 30]]}, "follow a temperature"),
        ({"clocks.timestamping": "application", "links.jitter": "1 ms"}, "links.jitter"),
        ({"clocks.timestamping": "application", "radio.medium": "shared"}, "wait for the channel"),
        ({"clocks.white_ppm": 1, "clocks.step": 10}, "Lower clocks.step"),
        ({"warmup": 0}, "had not been compared"),
    ],
)
def test_where_its_assumptions_fail_there_is_none_and_a_note_says_why(settings, reason):
    result = simulate(settings, duration=200)
    assert result.cramer_rao_rms is result.summary()["cramer_rao_rms_seconds"] is None
    assert reason in notes_on_the_bound(result)


@pytest.mark.parametrize(
    ("settings", "remark"),
    [
        ({"links.asymmetry": "5 us"}, "difference of 5 µs"),
        ({"clocks.outliers": 0.2}, "as if they were on time"),
        ({"links.delay": 6}, "made on delivery"),
    ],
)
def test_a_note_says_what_puts_it_out_of_reach(settings, remark):
    result = simulate(settings, duration=200)
    assert result.cramer_rao_rms_seconds > 0
    assert remark in notes_on_the_bound(result)


@pytest.mark.parametrize(
    ("protocol", "preset"), [*((name, "tcxo") for name in PROTOCOLS), ("gpm", "crystal")]
)
def test_no_protocols_median_is_below_it(protocol, preset):
    # On a small star every protocol comes near, and nearest where ticks are coarse.
    runs = [scenario(protocol, "star", 8, 700, {"preset": preset}, seed=seed) for seed in range(3)]
    results = [netsync.run(keys, engine="compiled") for keys in runs]
    ratios = [run.decentralized.rms_error_seconds / run.cramer_rao_rms_seconds for run in results]
    assert 1 < np.median(ratios) < 5


def test_without_noise_it_is_zero():
    ideal = {"clocks.tick": 0, "clocks.timestamp_noise": 0, "clocks.wander_ppm": 0}
    assert simulate(ideal, duration=200).cramer_rao_rms == 0


def test_a_large_network_that_keeps_changing_has_none(monkeypatch):
    monkeypatch.setattr("netsync.solvers.clocks.bound._MOST_WORK", 0)
    result = simulate({"churn": {"uptime": 60, "downtime": 20}}, nodes=8, protocol="gtsp")
    assert result.cramer_rao_rms is None
    assert "come and go too often" in notes_on_the_bound(result)


def test_steady_states_between_faults_come_near_the_exact_bound(monkeypatch):
    faults = {"faults": [{"at": 1500, "kind": "crash", "nodes": [3]}]}
    exact = simulate(faults, nodes=8, duration=2000, protocol="gtsp")
    monkeypatch.setattr("netsync.solvers.clocks.bound._MOST_WORK", 0)
    joined = simulate(faults, nodes=8, duration=2000, protocol="gtsp")
    assert (exact.cramer_rao_estimated, joined.cramer_rao_estimated) == (False, True)
    assert joined.cramer_rao_rms == pytest.approx(exact.cramer_rao_rms, rel=0.04)


@pytest.mark.parametrize("method", ["joint", "kalman"])
def test_either_reference_withstands_late_timestamps(method):
    on_time, late = (
        simulate({"centralized.method": method, "clocks.outliers": share}, nodes=8)
        for share in (0, 0.05)
    )
    assert late.centralized.method == method
    assert late.centralized.rms_error < 1.2 * on_time.centralized.rms_error


def test_the_clock_references_need_clocks():
    with pytest.raises(netsync.InputError, match='"joint" is for running clocks'):
        netsync.run({"centralized": {"method": "joint"}})
