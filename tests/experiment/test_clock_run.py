import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import netsync
from netsync.core.phases import aligned_errors, rms
from netsync.experiment.clocks.notes import is_starting_up
from netsync.formats.output.files import read_saved_table
from netsync.protocols import interface
from netsync.protocols.clocks import ftsp
from netsync.scenario.loading import Draft
from tests.protocols.clocks.networks import IDEAL, PROTOCOLS, rms_during, scenario, simulate

FREE_RUNNING = interface.Protocol(
    name="free",
    node=interface.Node,
    link=interface.Link,
    message=interface.StampedMessage,
    on_start=lambda settings, node, links, now: interface.wait(0),
    on_timer=lambda settings, node, links, now: interface.broadcast_and_wait(settings.interval),
    on_message=lambda settings, node, link, message, now: interface.NOTHING,
    compose=lambda settings, node, link, message, now: None,
    size=lambda settings, node, links: 8,
    estimate=lambda settings, node, now: now,
)


def skews(nodes, **clocks):
    """Each clock's realised skew, from its true phase after a second."""
    keys = scenario(kind="path", nodes=nodes, duration=1, clocks=IDEAL | {"offset": 0} | clocks)
    return netsync.run(keys, protocol=FREE_RUNNING).truth / (2 * math.pi)


def test_realised_skews_fill_the_configured_range_evenly():
    found = 1e6 * skews(1000, skew_ppm=40)
    assert np.abs(found).max() <= 40
    assert np.sort(found) == pytest.approx(np.linspace(-40, 40, 1000), abs=4)


@pytest.mark.parametrize("kind", ["grid", "geometric"])
def test_gpm_is_near_the_reference_and_ahead_of_the_baselines(kind):
    results = {name: simulate(name, kind, 100, 6000, warmup=4500) for name in PROTOCOLS}
    error = {name: result.decentralized.rms_error_seconds for name, result in results.items()}
    assert error["gpm"] <= 1.6 * results["gpm"].centralized.rms_error_seconds
    assert error["gpm"] <= min(error["pulsesync"] / 2, error["ftsp"] / 4, error["gtsp"])
    assert max(error.values()) < 100e-6  # all have synchronized


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_without_rate_correction_the_error_is_about_skew_times_interval(protocol):
    result = simulate(
        protocol, "path", 2, clocks=IDEAL, settings={"protocol.rate_correction": False}
    )
    expected = 10 * np.ptp(skews(2))
    assert 0.45 * expected < result.decentralized.neighbor_max_error_seconds < 1.5 * expected
    if protocol == "pulsesync":
        assert result.decentralized.neighbor_max_error_seconds == pytest.approx(expected, rel=0.02)


def test_asymmetry_biases_a_two_way_offset_by_half_and_a_one_way_offset_in_full():
    keys = {"clocks": IDEAL, "links": {"delay": "1 ms", "asymmetry": "80 us"}}
    two_way, one_way = (simulate(name, "path", 2, **keys) for name in ("gpm", "pulsesync"))
    assert two_way.decentralized.neighbor_rms_error_seconds == pytest.approx(40e-6, rel=1e-3)
    assert two_way.centralized.neighbor_rms_error_seconds == pytest.approx(40e-6, rel=1e-3)
    assert one_way.decentralized.neighbor_rms_error_seconds == pytest.approx(80e-6, rel=1e-3)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_only_application_timestamps_see_jitter(protocol):
    links = {"delay": "5 ms", "jitter": "2 ms"}
    perfect, mac, application = (
        simulate(protocol, **keys).decentralized.rms_error_seconds
        for keys in (
            {},
            {"links": links},
            {"links": links, "clocks": {"timestamping": "application"}},
        )
    )
    assert mac < 1.3 * perfect
    assert application > 100 * perfect


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_counter_that_wraps_every_few_seconds_changes_nothing(protocol):
    narrow, wide = (
        simulate(protocol, duration=600, clocks={"step": 0.5, "counter_bits": bits})
        for bits in (24, 64)
    )
    assert narrow.decentralized == wide.decentralized


@pytest.mark.parametrize("protocol", ["gpm", "gtsp"])
def test_corrections_far_past_the_pending_timer_neither_add_nor_drop_a_beacon(protocol):
    result = simulate(protocol, clocks={"offset": "1 d"}, duration=6000)
    assert result.decentralized.broadcasts == pytest.approx(16 * 600, abs=1)
    assert result.decentralized.rms_error_seconds < 2e-6


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_without_noise_the_error_stays_under_a_nanosecond_for_a_week(protocol):
    result = simulate(protocol, "grid", 9, "7 d", IDEAL, warmup="2 h")
    assert result.decentralized.max_error_seconds < 1e-9
    assert result.centralized.max_error_seconds < 1e-9
    assert len(result.trace["time"]) <= 2000
    assert result.notes == ()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_recovers_from_churn_and_a_partition_on_bad_links(protocol):
    faults = [
        {"at": 1000, "kind": "cut", "around": list(range(8))},
        {"at": 2000, "kind": "heal", "share": 1},
    ]
    result = simulate(
        protocol,
        duration=9000,
        warmup=7000,
        faults=faults,
        churn={"uptime": 1000, "downtime": 30, "until": 3000},
        links={"loss": 0.2, "delay": "5 ms", "jitter": "4 s"},
    )
    assert result.decentralized.rms_error_seconds < 5e-6


def test_each_component_is_measured_on_its_own_and_the_dead_are_left_out():
    crash = {"at": 5, "kind": "crash", "nodes": [3, 5]}
    result = simulate("gpm", "path", 9, faults=[crash])
    summary = result.summary()
    assert (summary["nodes"], summary["links"], summary["components"]) == (7, 4, 3)
    assert result.decentralized.max_error_seconds < 3e-6
    assert result.hops["nodes"].tolist() == [2, 2]


def test_the_error_follows_the_chambers_ramps_and_recovers(data):
    log = {"path": data / "clocks" / "chamber-temperature.csv", "time_unit": "10 ms"}
    warm = simulate(nodes=49, duration=9300, warmup=500, clocks={"temperature": log})
    steady = rms_during(simulate(nodes=49), 1500, 3000)
    ramp, easing, next_ramp, plateau = (
        rms_during(warm, *span) for span in ((800, 1400), (2000, 2400), (2500, 3100), (8500, 9300))
    )
    assert min(ramp, next_ramp) > 1.5 * easing > 2 * plateau
    assert plateau == pytest.approx(steady, rel=0.25)
    assert warm.trace["temperature"][[0, -1]] == pytest.approx([-5.7, 55.8], abs=0.2)


def test_clocks_that_warm_alike_stay_together():
    ramp = {"points": [[1500, 25], [2500, 60]]}
    alike = ramp | {"coefficient_spread_ppm": 0, "turnover_spread": 0}
    same, varied = (simulate(clocks={"temperature": curve}) for curve in (alike, ramp))
    assert (
        same.decentralized.rms_error_seconds < 0.6e-6 < varied.decentralized.rms_error_seconds / 2
    )


def test_the_summary_agrees_with_the_trace_and_the_final_phases():
    result = simulate(clocks={"period": "20 ms"}, warmup=1000)
    network, trace = result.decentralized, result.trace
    assert network.rms_error_seconds == pytest.approx(rms_during(result, 1000, 3000))
    assert network.max_error_seconds == trace["max_error_seconds"][trace["time"] > 1000].max()
    for side in ("decentralized", "centralized"):
        figures = result.summary()[side]
        for name in (name for name in figures if name.endswith("_error")):
            assert figures[name] == pytest.approx(figures[f"{name}_seconds"] * 2 * math.pi / 0.02)
    for phases, column in (
        (result.decentralized_phases, "rms_error"),
        (result.centralized_phases, "centralized_rms_error"),
    ):
        errors = aligned_errors(phases, result.truth, result.graph.component)
        assert rms(errors) == pytest.approx(trace[column][-1], rel=1e-5)


def test_a_handler_gets_timestamps_on_each_ends_own_clock():
    @dataclass
    class Settings(interface.ClockSettings):
        heard: list | None = None

    def on_message(settings, node, link, message, now):
        settings.heard.append((message.received_at - message.sent_at, now - message.received_at))
        assert settings.delay == 0.25
        return interface.NOTHING

    heard, protocol = [], replace(FREE_RUNNING, settings=Settings, on_message=on_message)
    clocks, links = IDEAL | {"offset": 0, "skew_ppm": 0}, {"delay": 0.25, "jitter": 0.1}
    keys = scenario(clocks=clocks, links=links, duration=300)
    netsync.run(keys, {"protocol.options": {"heard": heard}}, protocol=protocol)
    flights, holds = np.array(heard).T
    assert flights == pytest.approx(0.25)
    assert holds.mean() == pytest.approx(0.1, rel=0.1)


def test_the_bundled_scenario_saves_a_result_that_runs_again(cli, tmp_path):
    small = ("--set", "topology.nodes=12", "--set", "duration=1500", "--engine", "compiled")
    first = cli("run", "clocks", *small, "--set", "clocks.preset=tcxo", "--out", tmp_path / "out")
    assert first.status == 0
    assert "Neighbour error, 99th percentile" in first.out
    saved = json.loads((tmp_path / "out" / "summary.json").read_text())
    again = cli("run", tmp_path / "out" / "scenario.toml", "--json").json
    assert again["decentralized"] == saved["decentralized"]
    assert (saved["decentralized"]["verdict"], saved["centralized"]["verdict"]) == (
        None,
        "certified",
    )
    assert read_saved_table(tmp_path / "out" / "hops.csv")["nodes"].sum() == 11
    assert read_saved_table(tmp_path / "out" / "trace.csv")["time"].iloc[-1] == 1500


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"warmup": 0}, "may still be starting up"),
        ({"protocol": "gtsp", "kind": "path", "nodes": 60}, "may still be starting up"),
        ({"links": {"loss": 1}}, "No message arrived"),
        ({"clocks": {"offset": 1.7e9}}, "simulated to 238 ns only"),
        ({"clocks": {"period": "3 us"}}, "Lengthen clocks.period"),
        ({"links": {"delay": 1}, "clocks": {"nominal_delay": 0}, "protocol": "ftsp"}, "stays"),
    ],
)
def test_a_note_warns_of_figures_that_could_mislead(keys, note):
    [given] = simulate(**keys).warnings
    assert note in given


@pytest.mark.parametrize(
    ("before", "after", "starting"),
    [
        (24, [35, 32, 29, 27, 24, 20], False),  # a steady tsch network, falling by chance
        (24, [200, 24, 25, 23, 24, 25], False),  # an excursion just after the warm-up
        (45, [35, 32, 29, 27, 24, 20], True),
        (900, [200, 24, 25, 23, 24, 25], True),
    ],
)
def test_a_falling_error_is_the_start_up_only_if_it_was_higher_before(before, after, starting):
    errors = 1e-6 * np.repeat([1e7, *[before] * 5, *after], 10)
    trace = {
        "time": np.arange(1.0, 121),
        "rms_error_seconds": errors,
        "centralized_rms_error_seconds": np.full(120, 1e-5),
    }
    assert is_starting_up(Draft({"duration": 120, "clocks": {}}).validated(), trace) == starting


def test_notes_warn_of_the_peak_that_a_restart_causes_and_of_its_sampling():
    peak, sampling = simulate(faults=[{"at": 2000, "kind": "restart", "share": 1}]).warnings
    assert "weighs on the figures" in peak
    assert "may catch that moment or miss it" in sampling


def test_a_note_warns_of_an_error_that_keeps_growing():
    drifting = replace(ftsp.PROTOCOL, estimate=lambda settings, node, now: now, compilable=False)
    result = netsync.run(scenario(nodes=4, clocks={"offset": 0}), protocol=drifting)
    assert "grows through the run" in result.notes[0]
