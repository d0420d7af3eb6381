import re

import pytest

import netsync
from netsync.scenario.loading import read_draft
from tests.protocols.clocks.networks import scenario, simulate

WARM = {"points": [[0, 30]]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"warmup": 3000}, "warmup leaves no time"),
        ({"clocks": None, "warmup": 5}, "warmup is for running clocks"),
        ({"measurements.sigma": 0.1}, "[measurements] is for fixed phases"),
        ({"centralized.method": "eig"}, '"eig" is for fixed phases'),
        ({"protocol.start": "spectral"}, "protocol.start is for fixed phases"),
        ({"protocol.name": "none"}, "would have no timestamps"),
        ({"protocol.name": "tree"}, "'tree' is for fixed phases"),
        ({"protocol.name": "ftps"}, "Did you mean 'ftsp'?"),
        ({"clocks": None, "protocol.name": "ftsp"}, "'ftsp' is for running clocks"),
        ({"protocol.robust": True}, "no such setting with [clocks]"),
        ({"protocol.name": "gtsp", "protocol.two_way": False}, "protocol.two_way"),
        ({"clocks": None, "protocol.rate_correction": False}, "no such setting without [clocks]"),
        ({"protocol.options.delay": 1}, "no such option"),
        ({"clocks.period": 1e-300}, "clocks.period"),
        ({"clocks.skew": 3}, "Did you mean 'skew_ppm'?"),
        ({"clocks.preset": "txco"}, "Did you mean 'tcxo'?"),
        ({"clocks.skew_ppm": 2e5}, "clocks.skew_ppm: a clock's rate could be off"),
        ({"clocks.wander_ppm": 1e300}, "clocks.wander_ppm: a clock's rate could be off"),
        ({"clocks.counter_bits": 24}, "set clocks.step below 839 ms"),
        ({"clocks.timestamp_noise": 100}, "could fall in the wrong wrap"),
        ({"clocks.tick": 0, "clocks.counter_bits": 16}, "there is no counter"),
        ({"clocks.tick": 6}, "under two ticks"),
        ({"clocks.tick": 32768}, 'needs its unit, as in "32768 Hz"'),
        ({"clocks.skews_ppm": "skews.csv"}, "Make it a table"),
        ({"protocol.gain": 1}, "protocol.options.gain"),
        ({"clocks.tick": 1e-16, "clocks.counter_bits": 64}, "too fine to count"),
        ({"clocks.step": 1e-7}, "steps is past the limit"),
        ({"clocks.skews_ppm": {"gw": 5}}, "clocks.skews_ppm: the topology has no node 'gw'"),
        ({"clocks.skews_ppm": {"3": -2e5}}, "clocks.skews_ppm: a clock's rate could be off"),
        ({"clocks.outliers": 0.1, "clocks.outlier_delay": 20}, "timestamps this late"),
        ({"clocks.assumed.wander": 1}, "Did you mean 'wander_ppm'?"),
        (
            {"protocol.name": "gtsp", "protocol.root": 3},
            "protocol.root: the protocol 'gtsp' has no",
        ),
        ({"clocks.temperature": {}}, "exactly one of path and points"),
        ({"clocks.temperature": WARM | {"time_unit": 1}}, "time_unit is for a file"),
        ({"clocks.temperature.points": [[5, 20], [5, 30]]}, "do not rise"),
        ({"clocks.temperature.points": [[0, 298]]}, "at most 200"),
        ({"clocks.temperature.path": "absent.csv"}, "absent.csv"),
        ({"faults": [{"at": 1, "kind": "crash", "share": 1}]}, "no node is alive"),
    ],
)
def test_bad_settings_are_refused_with_their_cure(settings, message):
    with pytest.raises(netsync.InputError, match=re.escape(message)):
        netsync.run(scenario(), settings)


def test_a_preset_fills_only_the_keys_left_out():
    keys = scenario(clocks={"preset": "tcxo", "skew_ppm": 7, "temperature": WARM})
    clocks = read_draft(keys).validated().clocks
    assert (clocks.skew_ppm, clocks.tick, clocks.temperature.coefficient_ppm) == (7, 62.5e-9, 0)


def test_better_hardware_keeps_better_time_and_a_crystal_is_held_to_its_tick():
    crystal, tcxo, uwb = (
        simulate(clocks={"preset": preset}).decentralized.rms_error_seconds
        for preset in ("crystal", "tcxo", "uwb")
    )
    assert crystal == pytest.approx(2.0**-15 / 12**0.5, rel=0.1)
    assert crystal > 100 * tcxo > 300 * uwb


def test_a_file_and_the_same_points_give_the_same_run(tmp_path):
    (tmp_path / "log.csv").write_text("time,temperature\n0,10\n900,40\n")
    from_file, from_points = (
        simulate(clocks={"temperature": curve})
        for curve in ({"path": tmp_path / "log.csv"}, {"points": [[0, 10], ["15 min", 40]]})
    )
    assert from_file.decentralized == from_points.decentralized
    assert from_file.scenario.files == [tmp_path / "log.csv"]
