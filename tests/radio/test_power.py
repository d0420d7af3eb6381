"""Power and battery life of a lone pair, against sums by hand."""

import pytest

import netsync

# Each node sends one frame of `gtsp` in 10 s, and hears one.
PAIR = {
    "topology": {"kind": "path", "nodes": 2},
    "clocks": {"skew_ppm": 0},
    "protocol": {"name": "gtsp", "interval": 10},
    "duration": 2000,
}
ALWAYS = PAIR | {"radio": {"listening": "always"}}
SEND, RECEIVE, SLEEP = 57.4, 62.0, 0.066  # mW
TURN_ON, ASSESSMENT, HEADER = 192e-6, 128e-6, 192e-6


def pair(**radio):
    network = netsync.run(PAIR | {"radio": radio}).decentralized
    assert network.frames == network.deliveries == 400
    return network, (network.bytes / network.frames + 17) * 32e-6


def assert_power(network, sending, listening):
    """Given the seconds of each in 10 s."""
    power = (SEND * sending + RECEIVE * listening + SLEEP * (10 - sending - listening)) / 10
    assert (network.power_mw, network.max_power_mw) == pytest.approx((power, power), rel=1e-9)
    assert network.battery_days == pytest.approx(2500 / (power / 3.3) / 24, rel=1e-9)


def test_listening_always():
    network, air = pair(listening="always")
    assert_power(network, air, 10 - air)
    assert network.battery_days == pytest.approx(5.54, abs=0.01)


def test_scheduled_listening():
    network, air = pair(listening="scheduled")
    guard = network.neighbor_max_error_seconds
    windows = 80 * (TURN_ON + 2 * guard + HEADER)
    assert_power(network, air, windows + TURN_ON + (TURN_ON + guard + air))
    assert network.guard_time == guard


def test_low_power_listening():
    network, air = pair(listening="low-power", wake_interval="0.5 s")
    assert_power(network, air + 0.5, 20 * 2 * (TURN_ON + ASSESSMENT) + TURN_ON + 1.5 * air)


def test_the_wait_for_a_shared_channel_is_paid_at_both_ends():
    alone, shared = (pair(listening="scheduled", medium=m)[0] for m in ("independent", "shared"))
    extra = 2 * shared.access_delay / 10 * (RECEIVE - SLEEP)
    assert shared.power_mw - alone.power_mw == pytest.approx(extra, rel=0.02)


def test_better_synchronization_is_longer_life():
    good, bad = (netsync.run(PAIR, {"clocks.timestamp_noise": s}) for s in ("1 us", "300 us"))
    assert good.decentralized.battery_days > 1.5 * bad.decentralized.battery_days


def test_one_restart_does_not_widen_every_window():
    keys = PAIR | {"topology": {"kind": "grid", "nodes": 9}, "duration": 4000}
    restart = {"faults": [{"at": 4000 - 1e-3, "kind": "restart", "nodes": [8]}]}
    calm, upset = (netsync.run(each).decentralized for each in (keys, keys | restart))
    assert upset.neighbor_max_error_seconds > 1
    assert upset.power_mw == pytest.approx(calm.power_mw, rel=0.05)


def test_a_node_draws_power_only_while_it_is_up():
    result = netsync.run(ALWAYS | {"faults": [{"at": 500, "kind": "crash", "nodes": [1]}]})
    assert result.decentralized.power_mw == pytest.approx(62, rel=1e-4)
    assert len(result.node_power_mw) == 1


def test_the_way_of_listening_leaves_the_energy_of_messages_alone():
    assert pair()[0].energy_joules == pair(listening="low-power")[0].energy_joules


def test_a_saved_run_takes_another_preset(tmp_path):
    netsync.run(ALWAYS, {"radio.preset": "nrf52840", "radio.send_mw": 30}).save(tmp_path)
    assert netsync.load(tmp_path).decentralized.power_mw == pytest.approx(19.6, rel=1e-3)
    radio = netsync.run(tmp_path / "scenario.toml", {"radio.preset": "cc2420"}).scenario.radio
    assert (radio.receive_mw, radio.volts, radio.send_mw) == (62.0, 3.3, 30)
