import tomllib
from dataclasses import replace

import allantools
import numpy as np
import pytest

import netsync
from netsync import InputError, Offsets
from netsync.core.offsets import Seconds
from tests.solvers.logs.clocks import path, simulated_pair

approx = pytest.approx
TRUE = {"timestamp_noise": 1e-7, "white_ppm": 0.1, "wander_ppm": 0.005}


@pytest.fixture(scope="module")
def log():
    return simulated_pair(1, 8000, 1.0, **TRUE)


def pair_log(time, offset):
    return Offsets.from_arrays(["a"] * len(time), ["b"] * len(time), offset, time=time)


def levels(log, **options):
    clocks = netsync.stability(log, **options).clocks
    return {name: clocks[name] for name in TRUE}


def by_definition(phase, lag):
    return np.sqrt(
        np.nanmean((phase[2 * lag :] - 2 * phase[lag:-lag] + phase[: -2 * lag]) ** 2) / 2
    )


def test_the_simulators_levels_come_back_and_make_a_scenario(log):
    result = netsync.stability(log)
    assert levels(log) == approx(TRUE, rel=0.2)
    assert (result.warnings, result.pairs[0].model_fits) == ([], True)
    assert tomllib.loads(result.clocks_toml()) == {"clocks": result.clocks}


def test_the_deviation_is_the_overlapping_one_also_with_gaps(log):
    for kept in (np.ones(8000, bool), np.random.default_rng(0).random(8000) > 0.3):
        pair = netsync.stability(log.select(kept)).pairs[0]
        phase = np.where(kept, log.offset.floats(), np.nan)
        lags = 2 ** np.arange(11)
        assert pair.tau.tolist() == lags.tolist()
        assert pair.allan_deviation == approx([by_definition(phase, m) / m for m in lags], rel=1e-3)
        assert levels(log.select(kept)) == approx(TRUE, rel=0.2)


def test_steps_wild_points_and_wraps_change_no_level(log):
    rows = np.arange(8000)
    spoiled = replace(log, offset=log.offset.plus(0.5 * (rows > 3000) + 0.01 * (rows % 999 == 7)))
    assert levels(spoiled) == approx(levels(log), rel=0.05)
    assert "left out 1 step and 9 wild points" in netsync.stability(spoiled).warnings[0]
    part = log.select(rows < 500)
    wrapping = replace(part, offset=Seconds.of(part.offset.modulo(1e-3)))
    assert levels(wrapping, period="1 ms") == approx(levels(part), rel=0.01)


def test_uneven_rows_give_the_levels_and_a_warning():
    random = np.random.default_rng(3)
    time = np.cumsum(random.exponential(1, 8000))
    one, other = (path(random, time, wander=0.005, white=0.1) for _ in "ab")
    log = pair_log(time, one - other + random.normal(0, 1e-7, 8000))
    assert levels(log) == approx(TRUE, rel=0.2)
    assert any("not evenly spaced" in warning for warning in netsync.stability(log).warnings)


def test_a_longer_interval_is_the_first_tau(log):
    every, some = (netsync.stability(log, interval=each).pairs[0] for each in (None, "8 s"))
    assert some.tau[0] == 8
    assert some.allan_deviation[0] == approx(every.allan_deviation[3], rel=0.1)


@pytest.mark.parametrize(("interval", "lag"), [(0.45, 1), (1.2, 1), (2.9, 3)])
def test_even_rows_are_averaged_over_whole_multiples_of_their_interval(log, interval, lag):
    part = log.select(np.arange(8000) <= 300)
    pair = netsync.stability(part, interval=interval).pairs[0]
    assert pair.tau[0] == lag
    assert pair.allan_deviation[0] == approx(by_definition(part.offset.floats()[::lag], 1) / lag)


@pytest.mark.parametrize(("skew", "noise"), [(20, 0.01), (0, 3)])
def test_microseconds_that_were_read_as_seconds_get_a_warning(skew, noise):
    time = np.arange(200.0)
    offset = skew * time + np.random.default_rng(0).normal(0, noise, 200)
    for unit, warns in ((1, True), (1e-6, False)):
        warnings = netsync.stability(pair_log(time, unit * offset)).warnings
        assert any("Check the units" in warning for warning in warnings) == warns


def test_a_short_log_says_what_it_cannot_determine(log):
    result = netsync.stability(log.select(np.arange(8000) < 60))
    assert "wander_ppm" in result.pairs[0].undetermined
    assert result.pairs[0].upper_bounds["wander_ppm"] > TRUE["wander_ppm"]
    assert "too short to determine the wander" in result.warnings[-1]
    assert "not determined" in result.clocks_toml()


def test_two_way_exchanges_give_the_noise_of_one_timestamp(tmp_path):
    there, back = np.random.default_rng(0).normal(0, 1e-6, (2, 2000))
    time = np.arange(2000.0)
    stamps = np.column_stack([time, time + 0.01 + there, time + 0.02, time + 0.03 + back])
    np.savetxt(tmp_path / "log", stamps, "%.9f", header="t1 t2 t3 t4")
    noise = levels(netsync.read_measurements(tmp_path / "log"))["timestamp_noise"]
    assert noise == approx(1e-6, rel=0.05)
    ends, offset = (["a"] * 2000, ["b"] * 2000), (there - back) / 2
    arrays = Offsets.from_arrays(*ends, offset, time=time, delay=0.02 + there + back)
    assert levels(arrays)["timestamp_noise"] == approx(1e-6, rel=0.05)


def test_the_ocxo_gives_the_figures_of_stable32_and_shows_flicker(data):
    file = data / "clocks" / "ocxo-frequency.txt"
    result = netsync.stability(netsync.read_measurements(file, interval=1))
    deviation = result.pairs[0].allan_deviation
    assert deviation[[0, 4, 8]] == approx([7.6143e-11, 6.2088e-12, 5.0826e-12], rel=1e-3, abs=0)
    direct = allantools.oadev(np.loadtxt(file) / 1e7 - 1, data_type="freq")[1]
    assert deviation == approx(direct[: len(deviation)], rel=1e-5, abs=0)
    assert "flicker noise" in result.warnings[0]


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("log.csv", {}, "read_measurements"),
        (Offsets.from_arrays(["a"], ["b"], [0]), {}, "no times"),
        (pair_log([0, 1, 2], [0, 1, 0]), {}, "Log for longer"),
        (pair_log(range(9), np.zeros(9)), {"interval": "-1 s"}, "interval"),
        (pair_log(np.arange(9) ** 2, np.zeros(9)), {"interval": "1 ns"}, "interval"),
    ],
)
def test_what_cannot_be_measured_is_refused(log, options, message):
    with pytest.raises(InputError, match=message):
        netsync.stability(log, **options)
