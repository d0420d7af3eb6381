import networkx as nx
import pandas as pd
import pytest

import netsync
from netsync.core.errors import InputError
from tests.sweeps.studies import MISCHIEVOUS, SMALL, varying


def test_each_row_is_the_run_of_its_setting_and_seed():
    table = netsync.sweep(SMALL, jobs=1)
    assert list(table.columns[:5]) == [
        "trial",
        "seed",
        "links.loss",
        "measurements.sigma",
        "format",
    ]
    assert list(table["trial"]) == [0, 1, 2] * 4
    for row in table.to_dict("records"):
        keys = ("seed", "links.loss", "measurements.sigma")
        alone = pd.json_normalize(netsync.run(SMALL, {key: row[key] for key in keys}).summary())
        alone = alone.drop(columns=["faults", "notes", "warnings", "timing.wall_seconds"])
        for name, value in alone.iloc[0].items():
            assert pd.isna(row[name]) if value is None else row[name] == value, name


def test_trials_differ_and_comparisons_within_one_are_paired():
    table = netsync.sweep(varying({"protocol.name": ["tree", "howard"]}, trials=3), jobs=1)
    errors = table.pivot(index="trial", columns="protocol.name", values="centralized.rms_error")
    assert list(errors["tree"]) == list(errors["howard"])
    assert errors["tree"].nunique() == 3


def test_methods_are_compared_with_no_network_simulated():
    keys = varying({"centralized.method": ["eig", "auto"]}, protocol={"name": "none"})
    table = netsync.sweep(keys, jobs=1)
    assert not [name for name in table if name.startswith("decentralized")]
    assert table["centralized.cost"][0] > table["centralized.cost"][1]


def test_a_scenario_without_a_sweep_table_is_one_run():
    assert len(netsync.sweep(SMALL, {"sweep": None})) == 1


def test_a_graph_and_a_protocol_of_your_own_stand_beside_built_in_ones():
    keys = varying({"protocol.name": ["mischievous", "tree"]})
    table = netsync.sweep(keys, topology=nx.petersen_graph(), protocol=MISCHIEVOUS, jobs=1)
    assert list(table["decentralized.protocol"]) == ["mischievous", "tree"]
    assert list(table["links"]) == [15, 15]


def test_each_fault_has_its_columns():
    crash = {"at": 5, "kind": "crash", "nodes": [0]}
    table = netsync.sweep(varying({"faults": [[], [crash]]}), jobs=1)
    assert list(table["faults.0.at"].fillna(-1)) == [-1, 5]
    assert list(table["nodes"]) == [9, 8]


def test_a_failed_run_is_recorded_and_the_rest_go_on():
    keys = varying({"protocol.options.mischief": ["raise", ""]}, trials=2)
    with pytest.warns(UserWarning, match="2 of 4 runs failed"):
        table = netsync.sweep(keys, protocol=MISCHIEVOUS, jobs=1)
    reasons = table["failure"].fillna("")
    assert ["ZeroDivisionError: as asked" in each for each in reasons] == [True, True, False, False]
    assert list(table["nodes"].notna()) == [False, False, True, True]


def test_progress_rises_to_the_whole():
    calls = []
    netsync.sweep(SMALL, jobs=1, progress=lambda *call: calls.append(call))
    assert [share for stage, share in calls if "12 runs" in stage] == [k / 12 for k in range(13)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "jobs cannot be 0"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "Give only one"),
        ({"scheduler": 8786}, "neither an address nor a Dask client"),
        ({"engine": "simpi"}, "Did you mean 'simpy'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        netsync.sweep(SMALL, **options)


def test_a_key_goes_to_the_protocols_that_have_it(tmp_path):
    vary = {"protocol.name": ["tree", "howard", "gpm-plain"], "protocol.inertia": [2, 3]}
    keys = varying(vary, duration=3, protocol={"power_rounds": 1})
    table = netsync.sweep(keys, out=tmp_path, jobs=1)
    columns = ["protocol.name", "protocol.inertia", "protocol.power_rounds"]
    assert table[columns].fillna(0).to_numpy().tolist() == [
        ["tree", 0, 0],
        ["howard", 2, 1],
        ["howard", 3, 1],
        ["gpm-plain", 2, 0],
        ["gpm-plain", 3, 0],
    ]
    alone = netsync.run(keys, {"protocol.name": "howard", "protocol.inertia": 3})
    assert table["decentralized.rms_error"][2] == alone.decentralized.rms_error
    again = netsync.sweep(tmp_path / "scenario.toml", out=tmp_path, jobs=1)
    assert again.equals(table)


def test_a_duration_in_intervals_is_not_given_as_the_seconds_of_one_interval():
    vary = {"duration": ["2 intervals", "4 intervals"], "protocol.interval": [1, 10]}
    table = netsync.sweep(varying(vary, protocol={"name": "gpm-plain"}), jobs=1)
    assert list(table["duration"]) == ["2 intervals"] * 2 + ["4 intervals"] * 2
    assert list(table["decentralized.broadcasts"] / table["nodes"]) == [2, 2, 4, 4]
