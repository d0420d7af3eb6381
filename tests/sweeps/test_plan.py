import tomllib
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsync.core.errors import InputError
from netsync.scenario.loading import Draft, read_draft
from netsync.sweeps.keys import inline
from netsync.sweeps.plan import Plan, Run
from tests.sweeps.studies import SMALL, varying


def plan_of(keys, settings=None):
    return Plan.of(Draft(keys), settings)


def scenarios(plan):
    return [plan.scenario(Run(k, 0)) for k in range(plan.setting_count)]


def test_settings_are_the_full_product_in_the_order_written():
    found = [(each.links.loss, each.measurements.sigma) for each in scenarios(plan_of(SMALL))]
    assert found == list(product([0.0, 0.3], [0.1, 0.2]))


def test_trials_differ_in_seed_and_the_settings_of_one_trial_share_it():
    plan = plan_of({**SMALL, "seed": 7})
    seeds = [[plan.scenario(Run(k, trial)).seed for k in range(4)] for trial in range(3)]
    assert [len(set(row)) for row in seeds] == [1, 1, 1]
    assert len({row[0] for row in seeds}) == 3
    assert seeds[0][0] == 7


def test_studies_with_neighbouring_seeds_share_no_trial():
    first, second = (plan_of(varying({}, 1000, seed=seed)) for seed in (1, 2))
    assert not set(map(first.seed, first.runs())) & set(map(second.seed, second.runs()))


def test_the_seed_itself_can_be_varied():
    assert [each.seed for each in scenarios(plan_of(varying({"seed": [5, 9]})))] == [5, 9]


def test_dotted_keys_need_no_quotes():
    keys = tomllib.loads("[sweep.vary]\nlinks.loss = [0, 0.3]\nmeasurements.sigma = [0.1, 0.2]")
    assert plan_of(keys).cells == plan_of(SMALL).cells


def test_a_table_sets_only_the_keys_that_it_names():
    vary = {"protocol": [{"name": "howard", "inertia": 2}, {"name": "tree"}]}
    plan = plan_of(varying(vary, protocol={"interval": 5}))
    found = [(s.protocol.name, s.protocol.inertia, s.protocol.interval) for s in scenarios(plan)]
    assert found == [("howard", 2, 5), ("tree", 1, 5)]
    assert plan.cells["protocol"][1] == '{interval = 5, name = "tree"}'


def test_a_key_inside_a_varied_table_or_list_is_set_after_it():
    crash = {"at": 1, "kind": "crash"}
    vary = {
        "faults[0].at": [3, 4],
        "faults": [[{**crash, "nodes": [0]}], [{**crash, "share": 0.1}]],
    }
    assert [each.faults[0].at for each in scenarios(plan_of(varying(vary)))] == [3, 4, 3, 4]


def test_times_become_seconds_in_the_table():
    assert plan_of(varying({"links.delay": ["5 ms", 1]})).cells == {"links.delay": [0.005, 1.0]}


def test_arrays_and_ranges_serve_as_lists():
    vary = {"links.loss": np.linspace(0, 0.5, 3), "topology.nodes": range(8, 10)}
    assert plan_of(varying(vary)).cells == {"links.loss": [0, 0.25, 0.5], "topology.nodes": [8, 9]}


def test_setting_a_varied_key_holds_it_at_that_value():
    assert [s.links.loss for s in scenarios(plan_of(SMALL, {"links.loss": 0.5}))] == [0.5, 0.5]


def test_settings_replace_and_remove_varied_values():
    settings = {"sweep.vary.links.loss": [0.7], "sweep.vary.measurements.sigma": None}
    assert plan_of(SMALL, settings).cells == {"links.loss": [0.7]}


def test_the_saved_text_is_the_same_plan_from_any_folder(tmp_path):
    (tmp_path / "study.toml").write_text('[sweep.vary]\n"topology.path" = ["a.csv", "b.csv"]')
    plan = Plan.of(read_draft(tmp_path / "study.toml"))
    again = plan_of(tomllib.loads(plan.text()))
    assert [s.topology.path for s in scenarios(again)] == [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert again.text() == plan.text()


@pytest.mark.parametrize(
    ("vary", "settings", "message"),
    [
        ({"links.loss": 0.1}, {}, "sweep.vary.links.loss cannot be 0.1. Make it a list"),
        ({"links.loss": []}, {}, "Make it a list of values"),
        ({"links.loss": [None]}, {}, "cannot store None"),
        ({"links.loss": [0], "links": {"loss": [1]}}, {}, "given twice"),
        ({"sweep.trials": [1, 2]}, {}, "does not describe a run"),
        ({"links": [{"loss": 0.1}], "links.loss": [0.2]}, {}, "would override links.loss"),
        ({"links": [{"loss": 0.1}]}, {"links.loss": 0.2}, "would override links.loss"),
        ({"measurements.sigma": [1]}, {"measurements.sigma_over_sqrt_n": 1}, "would override"),
        ({}, {"sweep.trials": 0}, "sweep.trials cannot be 0"),
        ({key: list(range(1000)) for key in "abcde"}, {}, "past the limit of 1,000,000"),
    ],
)
def test_a_malformed_study_is_refused(vary, settings, message):
    with pytest.raises(InputError, match=message):
        plan_of(varying(vary), settings)


_TEXT = st.text("a.= \\\"'\n\t\0\x7fé😀", max_size=8)
_VALUES = st.recursive(
    st.booleans() | st.integers(-(2**60), 2**60) | st.floats(allow_nan=False) | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT, inner, max_size=3),
    max_leaves=6,
)


@given(_VALUES)
def test_inline_text_reads_back_as_the_same_value(value):
    assert tomllib.loads(f"value = {inline(value)}")["value"] == value


RIVALS = {
    "protocol.name": ["tree", {"name": "howard", "inertia": 2}, {"name": "howard", "inertia": 3}]
}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [("tree", 1), ("howard", 2), ("howard", 3)]),
        ({"protocol.name": "howard"}, [("howard", 2), ("howard", 3)]),
        ({"sweep.vary.protocol.name": ["gpm", "tree"]}, [("gpm", 1), ("tree", 1)]),
    ],
)
def test_each_protocol_keeps_its_own_keys(settings, expected):
    plan = plan_of(varying(RIVALS), settings)
    assert [(each.protocol.name, each.protocol.inertia) for each in scenarios(plan)] == expected
    assert plan_of(tomllib.loads(plan.text())).cells == plan.cells


def test_a_target_takes_units_and_can_be_set_however_it_was_written():
    keys = tomllib.loads("[sweep.target]\ndecentralized.max_error_seconds = '50 us'")
    assert [limit.value for limit in plan_of(keys).target] == [50e-6]
    settings = {
        "sweep.target.decentralized.max_error_seconds": "2 ms",
        "sweep.target.decentralized.bytes": {"at_least": 5},
    }
    plan = plan_of(keys, settings)
    assert [(limit.value, limit.is_upper) for limit in plan.target] == [(2e-3, True), (5, False)]
    assert plan_of(tomllib.loads(plan.text())).target == plan.target


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"max_error_seconds": 1}, "Did you mean 'decentralized.max_error_seconds'"),
        ({"decentralized.verdict": 1}, "no such number"),
        ({"decentralized.rms_error": "5 us"}, "use decentralized.rms_error_seconds"),
        ({"decentralized.rms_error_seconds": "5 m"}, "is not a time"),
        ({"decentralized.bytes": -1}, "0 or more"),
    ],
)
def test_a_malformed_target_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        plan_of({"sweep": {"target": target}})
