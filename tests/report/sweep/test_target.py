"""The answer to a target, on tables whose figures are made up so that the answer is known."""

import numpy as np
import pandas as pd
import pytest
import tomli_w
from matplotlib.figure import Figure
from scipy import stats

import netsync
from netsync.report.sweep.answer import least_share
from netsync.report.sweep.power import pareto_front
from netsync.sweeps.table import SCENARIO_ATTRIBUTE

WORST = "decentralized.max_error_seconds"
# Power in mW, and the worst error of each trial in µs.
FIGURES = {
    ("ftsp", 10): (3.0, [10, 11, 12]),
    ("ftsp", 60): (0.5, [30, 35, 70]),  # within 50 µs on average, but not in every trial
    ("ftsp", 300): (0.1, [40, 41, 1e8]),  # its last trial is still starting up
    ("gtsp", 10): (4.0, [5, 6, 7]),
    ("gtsp", 60): (0.7, [38, 40, 48]),
    ("gtsp", 300): (0.2, [400, 500, 600]),
}


def made_up(target, **keys):
    rows = [
        {
            "trial": trial,
            "seed": trial,
            "protocol.name": name,
            "protocol.interval": interval,
            WORST: error * 1e-6,
            "decentralized.rms_error_seconds": error * 1e-6 / 4,
            "decentralized.starting_up": error > 1e6,
            "decentralized.power_mw": power,
            "decentralized.battery_days": 100 / power,
            "decentralized.energy_joules": 1 / power,
            "decentralized.bytes": 1000 * power,
            "decentralized.mean_living_nodes": 9,
            "centralized.rms_error_seconds": 20.0 if error > 1e6 else 1e-6,
            "centralized.cost": 1.0,
            "cramer_rao_rms_seconds": (0.9 if name == "ftsp" else 0.8) * 1e-6,
            "failure": None,
        }
        for (name, interval), (power, errors) in FIGURES.items()
        for trial, error in enumerate(errors)
    ]
    vary = {"protocol.name": ["ftsp", "gtsp"], "protocol.interval": [10, 60, 300]}
    keys = {
        "clocks": {},
        "radio": {"listening": "scheduled"},
        **keys,
        "sweep": {"trials": 3, "vary": vary, "target": target},
    }
    table = pd.DataFrame(rows)
    table.attrs[SCENARIO_ATTRIBUTE] = tomli_w.dumps(keys)
    return table


def test_the_least_power_that_keeps_the_limit_in_every_trial_is_named():
    result = netsync.load(made_up({WORST: "50 us"}))
    assert result.best == {"protocol.name": "gtsp", "protocol.interval": 60}
    for part in ("gtsp, every 60 s", "3 of 6 settings", "0.700 mW", "143 days", "at least 36%"):
        assert part in result.finding
    assert "42 µs on average (95% confidence interval 30.7 µs to 57.4 µs)" in result.finding
    notes = " ".join(result.summary()["notes"])
    assert "ftsp, every 60 s draws less, and kept the target in 2 of 3" in notes
    assert "Temperature was held constant" in notes
    assert list(result.to_dataframe("settings")["trials_within_target"]) == [3, 2, 2, 3, 3, 0]


@pytest.mark.parametrize(
    ("target", "nearest"),
    [
        ({WORST: "1 us"}, "gtsp, every 10 s"),
        ({WORST: "20 us", "decentralized.battery_days": {"at_least": 150}}, "gtsp, every 60 s"),
        ({"decentralized.power_mw": 0.15}, "gtsp, every 300 s"),  # not the one that is starting up
        ({"decentralized.bytes": 0}, "gtsp, every 300 s"),
    ],
)
def test_otherwise_the_nearest_miss_is(target, nearest):
    result = netsync.load(made_up(target))
    assert result.best is None
    assert f"The nearest miss: {nearest}." in result.finding


def test_a_lead_within_the_spread_of_the_trials_is_called_so():
    table = made_up({WORST: "50 us"})
    assert not any("next best" in note for note in netsync.load(table).summary()["notes"])
    table.loc[:2, "decentralized.power_mw"] = [0.65, 0.72, 0.8]
    notes = netsync.load(table).summary()["notes"]
    assert any("ftsp, every 10 s, draws 3.3% more. The trials cannot" in note for note in notes)


def test_a_cheaper_setting_that_only_its_start_up_rules_out_is_named():
    result = netsync.load(made_up({WORST: "200 s"}))
    assert result.best == {"protocol.name": "gtsp", "protocol.interval": 300}
    assert "ftsp, every 300 s draws less and kept the limits" in result.summary()["notes"][0]


@pytest.mark.parametrize(
    ("column", "value", "keys", "counts"),
    [
        ("components", 3, {}, False),
        ("components", 3, {"mobility": {}}, True),
        ("decentralized.deliveries", 0, {"mobility": {}}, False),
    ],
)
def test_a_network_does_not_win_by_falling_apart(column, value, keys, counts):
    table = made_up({WORST: "50 us"}, **keys)
    table["components"], table["decentralized.deliveries"] = 2, 100  # as a file may have it
    table.loc[12, column] = value
    result = netsync.load(table)
    assert result.best["protocol.name"] == ("gtsp" if counts else "ftsp")
    assert counts != any("do not count toward" in each for each in result.summary()["warnings"])


def test_a_setting_does_not_come_nearest_by_lacking_its_worst_figures():
    table = made_up({WORST: "1 us"})
    table.loc[10:11, WORST] = np.nan
    assert "The nearest miss: ftsp, every 10 s." in netsync.load(table).finding
    assert "5 µs, counting only the 1 of 3 trials" in netsync.load(table.loc[9:11]).finding


def test_a_failed_trial_counts_against_its_setting():
    table = made_up({WORST: "50 us"})
    figures = [name for name in table if name.startswith(("decentralized", "centralized"))]
    table = table.astype({"decentralized.starting_up": object})
    table.loc[12, figures], table.loc[12, "failure"] = np.nan, "out of memory"
    assert netsync.load(table).best == {"protocol.name": "ftsp", "protocol.interval": 10}


def test_a_setting_that_was_starting_up_is_named_and_stretches_no_axis():
    result = netsync.load(made_up({WORST: "50 us"}))
    [warning] = result.summary()["warnings"]
    assert "(ftsp, every 300 s), runs were still starting up" in warning
    for name in ("power", "accuracy", "messages"):
        axes = result.plot(name, ax=Figure().subplots())
        assert axes.get_ylim()[1] < 2000
        assert "Still starting up" in [text.get_text() for text in axes.get_legend().get_texts()]


def test_nor_does_it_enter_the_finding():
    finding = netsync.load(made_up({})).finding
    assert finding.endswith("for gtsp; and 1.00 µs for the centralized reference.")
    assert "2.76 to 12.1 µs for ftsp" in finding


def test_the_figure_has_the_worst_trials_the_front_the_limit_and_the_choice():
    axes = netsync.load(made_up({WORST: "50 us"})).plot(ax=Figure().subplots())
    *_, gtsp, front, limit, ring = (line.get_xydata() for line in axes.lines)
    assert gtsp == pytest.approx(np.array([[4, 7], [0.7, 48], [0.2, 600]]))
    assert front[:, 0] == pytest.approx([0.2, 0.5, 0.7, 3, 4])
    assert (limit[0, 1], *ring[0]) == pytest.approx((50, 0.7, 48))


def test_of_the_protocols_bounds_the_lowest_is_drawn_and_called_so():
    axes = netsync.load(made_up({})).plot("accuracy", ax=Figure().subplots())
    assert axes.lines[3].get_ydata() == pytest.approx([0.8] * 3)
    assert "Cramér–Rao bound, lowest" in [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(("duration", "warns"), [("1 d", False), ("200 intervals", True)])
def test_settings_that_meet_different_temperatures_are_not_compared_in_silence(duration, warns):
    clocks = {"temperature": {"points": [[0, 15], ["12 h", 25]]}}
    summary = netsync.load(made_up({}, clocks=clocks, duration=duration)).summary()
    assert any("temperature profile" in each for each in summary["warnings"]) == warns
    assert not any("held constant" in each for each in summary["notes"])


def test_a_ranking_by_the_power_of_radios_that_never_sleep_has_a_warning():
    summary = netsync.load(made_up({WORST: "50 us"}, radio={"listening": "always"})).summary()
    assert "The radios listen all the time" in summary["warnings"][-1]
    assert summary["warnings"][-1].endswith("sending and receiving: gtsp, every 10 s.")
    axes = netsync.load(made_up({}, radio={"listening": "always"})).plot(
        "power", ax=Figure().subplots()
    )
    assert axes.get_xlabel().startswith("Power to send and receive")
    assert axes.lines[0].get_xdata()[1] == pytest.approx(1000 * 2 / 9 / 600)


def test_the_front_is_what_no_point_beats():
    cost, error = np.random.default_rng(1).integers(0, 12, (2, 40)).astype(float)
    points = set(zip(cost, error, strict=True))
    unbeaten = [p for p in points if not any(q[0] <= p[0] and q[1] <= p[1] for q in points - {p})]
    assert [(cost[k], error[k]) for k in pareto_front(cost, error)] == sorted(unbeaten)


@pytest.mark.parametrize("trials", [2, 6, 59])
def test_the_confidence_is_that_of_the_exact_binomial_test(trials):
    exact = stats.binomtest(trials, trials, alternative="greater").proportion_ci(0.95)
    assert least_share(trials) == pytest.approx(exact.low)


@pytest.mark.parametrize("name", ["power", "accuracy", "messages"])
def test_two_sweeps_that_share_an_axis_share_its_unit(name):
    usual, coarse = made_up({WORST: "50 us"}), made_up({WORST: "50 ms"})
    coarse[[column for column in coarse if column.endswith("_seconds")]] *= 1000
    left, right = Figure().subplots(1, 2, sharey=True)
    netsync.load(usual).plot(name, ax=left)
    netsync.load(coarse).plot(name, ax=right)
    assert left.get_ylabel() == right.get_ylabel()
    assert right.lines[0].get_ydata()[0] == pytest.approx(1000 * left.lines[0].get_ydata()[0])


def test_some_rows_of_a_table_are_judged_by_themselves():
    table = made_up({WORST: "50 us"})
    summary = netsync.load(table[table["protocol.name"] == "gtsp"]).summary()
    assert "met by 2 of 3 settings" in summary["finding"]
    assert summary["warnings"][0].startswith("This is part of a sweep: 9 of 18 runs")
    assert "wake_interval of 125 ms" in " ".join(summary["notes"])
