import csv
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from netsync.core.errors import InputError
from netsync.core.offsets import Offsets
from netsync.formats.measurements import read_measurements
from netsync.solvers.logs import least_squares
from netsync.solvers.solve import solve
from tests.solvers import problems


def simulate(graph, times, *, noise=1e-6, skew=3e-5, period=None, seed=0):
    """A log with each link measured at `times` (a row a link), and the true offsets and skews."""
    random, size = np.random.default_rng(seed), len(graph.nodes)
    offset, rate = random.uniform(-0.4, 0.4, size), random.uniform(-skew, skew, size)
    offset[0] = rate[0] = 0
    time = np.broadcast_to(times, (len(graph.i), np.shape(times)[-1]))
    i, j, time = graph.i.repeat(time.shape[1]), graph.j.repeat(time.shape[1]), time.ravel()
    measured = offset[i] - offset[j] + (rate[i] - rate[j]) * time + random.normal(0, noise, len(i))
    measured = measured if period is None else measured % period
    return Offsets.from_arrays(i, j, measured, time=time, nodes=range(size)), offset, 1e6 * rate


def dense_design(log, free):
    incidence = (np.eye(len(log.nodes))[log.i] - np.eye(len(log.nodes))[log.j])[:, free]
    if log.time is None:
        return incidence
    return np.hstack([incidence, incidence * log.time.floats()[:, None]])


def test_the_seismic_log_gives_the_published_fit(data):
    with (data / "clocks" / "seismic-published-fit.csv").open() as file:
        published = {row["node"]: row for row in csv.DictReader(file)}
    land = [node for node, row in published.items() if row["reference"] == "true"]
    fit = solve(read_measurements(data / "clocks" / "seismic-offsets.csv"), reference=land)
    for found, name in ((fit.offsets, "offset"), (fit.skews_ppm, "skew_ppm")):
        assert found == pytest.approx([float(published[n][name]) for n in fit.nodes], abs=1e-10)
    assert fit.rms_residual == pytest.approx(0.0744165, abs=1e-7)
    assert (len(land), fit.verdict, fit.undetermined) == (27, "certified", [])


@pytest.mark.parametrize("timed", [False, True])
def test_estimates_and_standard_errors_are_those_of_dense_least_squares(timed):
    random, graph = np.random.default_rng(0), problems.regular(10, 8)
    sigma, time = random.uniform(0.1, 1, 40), random.uniform(50, 60, 40) if timed else None
    log = Offsets.from_arrays(
        graph.i, graph.j, random.normal(0, 5, 40), sigma=sigma, time=time, nodes=range(10)
    )
    fit, free = solve(log, reference=[2, 7]), ~np.isin(range(10), [2, 7])
    design = dense_design(log, free) / sigma[:, None]
    expected, (cost,), rank, _ = np.linalg.lstsq(design, log.offset.floats() / sigma)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * cost / (40 - rank))
    assert fit.offsets[free] == pytest.approx(expected[:8])
    assert fit.offset_stderrs[free] == pytest.approx(errors[:8])
    assert (fit.cost, fit.degrees_of_freedom, fit.phases) == (pytest.approx(cost), 40 - rank, None)
    assert fit.offsets[~free].tolist() == fit.offset_stderrs[~free].tolist() == [0, 0]
    if timed:
        assert fit.skews_ppm[free] == pytest.approx(1e6 * expected[8:])
        assert fit.skew_stderrs_ppm[free] == pytest.approx(1e6 * errors[8:])
        last = expected[:8] + time.max() * expected[8:]
        assert fit.last_offsets[free] == pytest.approx(last)


def test_unix_times_and_offsets_keep_their_nanoseconds():
    start, skew = Decimal("1700000000.123456789"), Decimal("0.000025")
    behind = Decimal("-1699999000.987654321")  # a clock that counts from its own boot
    times = [start + Decimal("0.100000001") * step for step in range(10)]
    offsets = [behind + skew * (time - start) for time in times]
    fit = solve(
        Offsets.from_arrays(["mote"] * 10, ["gps"] * 10, offsets, time=times), reference="gps"
    )
    assert fit.last_time == times[-1]
    assert abs(fit.exact_last_offsets.decimals()[0] - offsets[-1]) < 1e-13
    assert fit.skews_ppm[0] == pytest.approx(25, abs=1e-7)
    assert (fit.rms_residual < 1e-14, fit.verdict) == (True, "certified")


def test_exactly_the_clocks_in_the_null_space_are_named():
    named = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        size = int(random.integers(3, 10))
        i = np.concatenate(
            [np.arange(1, size), random.integers(1, size, random.integers(size + 3))]
        )
        j, time = random.integers(i), random.integers(4, size=len(i)).astype(float)
        log = Offsets.from_arrays(i, j, random.normal(size=len(i)), time=time, nodes=range(size))
        fit, design = solve(log, reference=[0]), dense_design(log, slice(1, None))
        inverse = np.linalg.pinv(design, rtol=1e-10)
        loose = np.diag(inverse @ design) < 1 - 1e-9
        expected = np.where(loose, np.nan, inverse @ log.offset.floats())
        found = np.concatenate([fit.offsets[1:], fit.skews_ppm[1:] / 1e6])
        assert found == pytest.approx(expected, nan_ok=True, abs=1e-9), seed
        assert fit.undetermined == (1 + np.flatnonzero(loose[size - 1 :])).tolist()
        assert fit.degrees_of_freedom == len(i) - np.linalg.matrix_rank(design)
        assert (fit.verdict, fit.certificate.unique) == ("certified", not loose.any())
        named += bool(fit.undetermined)
    assert 30 < named < 145


def test_a_clock_seen_once_does_not_become_the_reference():
    log = Offsets.from_arrays(list("xaa"), list("abb"), [5, 1, 2], time=[10, 0, 10])
    fit = solve(log)
    assert (fit.references, fit.undetermined) == (("a",), ["x"])
    assert fit.skews_ppm == pytest.approx([np.nan, 0, -1e5], nan_ok=True)
    assert fit.last_offsets == pytest.approx([5, 0, -2])
    assert np.isnan(fit.offset_stderrs[2])  # no row is left over to show the noise
    json.dumps(fit.summary(), allow_nan=False)


def test_a_clock_seen_for_a_second_of_a_year_still_has_a_skew():
    log = Offsets.from_arrays(
        [1, 1, 2, 2], [0, 0, 1, 1], [0, 0, 0, 2e-5], time=[0, 3e7, 1e7, 1e7 + 1]
    )
    assert solve(log, reference=[0]).skews_ppm == pytest.approx([0, 0, 20], abs=1e-6)


def test_each_component_without_a_reference_holds_one_clock():
    log = Offsets.from_arrays(list("ac"), list("bd"), [1, 2], nodes=list("abcde"))
    fit = solve(log, reference=["d"])
    assert (fit.references, fit.offsets.tolist()) == (("a", "d", "e"), [0, -1, 2, 0, 0])


@pytest.mark.parametrize("options", [{}, {"period": 1}, {"method": "lud"}])
@pytest.mark.parametrize("rows", [0, 2])
def test_a_log_with_nothing_to_fit_is_certified(options, rows):
    log = Offsets.from_arrays([0] * rows, [1] * rows, 0.25, time=range(rows), nodes=[0, 1])
    fit = solve(log, reference=[0, 1], **options)
    assert (fit.offsets.tolist(), fit.verdict) == ([0, 0], "certified")
    assert fit.residuals.tolist() == pytest.approx([-0.25] * rows)


def test_offsets_that_wrap_are_a_phase_problem():
    measurements, _ = problems.measure(problems.grid(5), 0.3)
    radian = 0.01 / (2 * np.pi)
    seconds = measurements.phase * radian + 0.01 * np.arange(40)
    log = Offsets.from_arrays(measurements.i, measurements.j, seconds, nodes=range(25))
    fit, expected = solve(log, period="10 ms"), solve(measurements)
    assert fit.phases == pytest.approx(expected.phases, abs=1e-10)
    assert fit.offsets == pytest.approx(expected.phases * radian, abs=1e-12)
    assert (fit.cost, fit.verdict) == (pytest.approx(expected.cost), "certified")


SCHEDULES = {
    "regular": np.arange(0, 3000, 20.0),
    "random": np.random.default_rng(0).uniform(0, 3000, (24, 60)),
    "bursts": np.add.outer(np.arange(0, 3000, 30.0), [0, 1e-3, 2e-3]).ravel(),
    "long silence": np.concatenate([np.arange(0, 200, 10.0), [2900, 3000]]),
}


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_offsets_that_drift_through_many_periods_give_the_unwrapped_fit(schedule):
    wrapped, _, skews = simulate(problems.grid(4), SCHEDULES[schedule], period=0.01)
    fit = solve(wrapped, period=0.01, reference=[0])
    expected = solve(simulate(problems.grid(4), SCHEDULES[schedule])[0], reference=[0])
    assert np.ptp(skews) * 1e-6 * 3000 > 10 * 0.01
    assert fit.skews_ppm == pytest.approx(expected.skews_ppm, abs=1e-7)
    assert fit.offsets == pytest.approx((expected.offsets + 0.005) % 0.01 - 0.005, abs=1e-10)
    assert fit.skew_stderrs_ppm == pytest.approx(expected.skew_stderrs_ppm, rel=1e-4)
    assert (fit.verdict, fit.summary()["skews_held"]) == ("certified", True)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("schedule", ["regular", "jittered", "mixed", "dropped", "bursts"])
def test_drift_of_nearly_half_a_period_a_row_is_followed(schedule, seed):
    random, rows = np.random.default_rng(seed), np.arange(30.0)
    gap = 10 ** random.uniform(0, 3.5)
    times = {
        "regular": rows,
        "jittered": rows + random.uniform(-0.05, 0.05, (12, 30)),
        "mixed": rows * random.uniform(0.3, 1, (12, 1)),
        "dropped": np.sort([random.choice(50, 30, replace=False) for _ in range(12)]),
        "bursts": np.add.outer(rows, [0, 1e-4, 2e-4]).ravel(),
    }[schedule]
    keys = {"skew": 0.23 * 0.01 / gap, "noise": 5e-5, "seed": seed}
    fit = solve(simulate(problems.grid(3), gap * times, period=0.01, **keys)[0], period=0.01)
    expected = solve(simulate(problems.grid(3), gap * times, **keys)[0])
    error = expected.skew_stderrs_ppm.max()
    assert fit.skews_ppm == pytest.approx(expected.skews_ppm, abs=0.01 * error)
    assert fit.verdict == "certified"


@pytest.mark.parametrize(("rows", "noise"), [(3, 1e-7), (5, 1e-6)])
def test_two_short_sessions_never_give_a_wrong_skew_that_is_certified(rows, noise):
    times, right = np.add.outer([0.0, 600], np.arange(rows)).ravel(), 0
    for seed in range(40):
        keys = {"noise": noise, "skew": 2e-5, "period": 1e-3, "seed": seed}
        log, _, skews = simulate(problems.complete(2), times, **keys)
        fit = solve(log, period=1e-3)
        if fit.verdict == "certified":
            assert fit.skews_ppm == pytest.approx(skews, abs=0.01)
            right += 1
    assert right >= 30


def test_a_wrapped_log_that_no_skew_explains_is_not_certified():
    log, _, _ = simulate(problems.grid(3), np.arange(40.0), period=0.01)
    log.offset.fraction[:40] = np.random.default_rng(0).uniform(0, 0.01, 40)  # one link
    fit = solve(log, period=0.01)
    assert (fit.verdict, fit.gap_bound) == ("inconclusive", fit.cost)


@pytest.mark.parametrize("wild", [[], [7, 50]])
def test_lud_does_not_take_the_rounding_of_ticks_for_outliers(wild):
    ticks = np.round(np.random.default_rng(0).normal(0, 0.26, 200))
    ticks[wild] = 40
    log = Offsets.from_arrays(["mote"] * 200, ["gps"] * 200, ticks / 32768)
    assert solve(log, "lud").distrusted_rows.tolist() == wild


def test_times_that_cannot_be_seconds_are_refused():
    with pytest.raises(InputError, match=r"time.*Convert it to seconds"):
        Offsets.from_arrays(["mote"], ["gps"], [0], time=[1_700_000_000_000])


def test_dates_with_a_time_zone_keep_their_instant():
    dates = pd.Series(pd.to_datetime(["2024-01-01T01:00:00.000000001+01:00"]))
    log = Offsets.from_arrays(["mote"], ["gps"], [0], time=dates)
    assert log.time.decimals() == [Decimal("1704067200.000000001")]


def test_the_skews_of_rc_oscillators_are_unwrapped_too():
    log, _, skews = simulate(problems.ring(6), np.arange(200.0), skew=0.02, noise=1e-3, period=1)
    assert solve(log, period=1).skews_ppm == pytest.approx(skews, abs=10)


def test_lud_fits_lines_through_gross_outliers_and_names_them():
    log, _, skews = simulate(problems.complete(6), np.arange(0, 100, 5.0))
    outliers = np.arange(3, 300, 17)
    log.offset.fraction[outliers] += np.random.default_rng(0).uniform(0.001, 0.1, len(outliers))
    fit = solve(log, "lud")
    assert fit.skews_ppm == pytest.approx(skews, abs=0.03)
    assert fit.distrusted_rows.tolist() == outliers.tolist()
    assert np.abs(solve(log).skews_ppm - skews).max() > 3


def test_a_large_expander_is_iterated_and_its_errors_sampled(monkeypatch):
    log, _, skews = simulate(problems.regular(2100), [0, 50.0, 100.0])
    monkeypatch.setattr(least_squares, "_MOST_DRAWS", 64)
    fit = solve(log)
    assert (fit.verdict, fit.stderrs_estimated) == ("certified", True)
    # The reference's own error is common to all; the rest varies from clock to clock.
    scores = (fit.skews_ppm - skews)[1:] / fit.skew_stderrs_ppm[1:]
    assert np.std(scores) == pytest.approx(np.sqrt(1 / 2), rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gpm"}, "Give the period"),
        ({"method": "gpm", "period": 1}, "cannot fit skews"),
        ({"start": "random"}, "start"),
        ({"reference": ["gsp"]}, "Did you mean 'gps'"),
    ],
)
def test_options_that_do_not_apply_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(Offsets.from_arrays(["mote"], ["gps"], [1], time=[0]), **options)


@pytest.mark.parametrize(("weak", "verdict"), [(1e-10, "certified"), (1e-22, "inconclusive")])
def test_a_fit_that_rounding_spoils_is_not_certified(weak, verdict):
    log = Offsets.from_arrays([1, 2, 2], [0, 1, 1], [0.5, 0.1, 0.3], [weak, 1, 1], nodes=range(3))
    fit = solve(log)
    assert fit.verdict == verdict
    assert verdict != "certified" or fit.offsets == pytest.approx([0, 0.5, 0.7], abs=1e-5)
