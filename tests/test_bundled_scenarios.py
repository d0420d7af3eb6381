"""Every bundled scenario runs. Studies are cut to one trial of the first two values of each key."""

import pytest

import netsync
from netsync.scenario.bundled import bundled_scenarios
from netsync.scenario.loading import read_draft

SCENARIOS = {name: read_draft(name).validated() for name in bundled_scenarios()}


@pytest.mark.parametrize("name", [name for name, each in SCENARIOS.items() if not each.sweep])
def test_a_scenario_runs_to_a_certified_reference(name):
    if SCENARIOS[name].radio.is_shared:  # a short run on SimPy is quicker than compiling
        result = netsync.run(name, {"duration": "12 intervals"}, engine="simpy")
    else:
        result = netsync.run(name, engine="compiled")
    assert result.centralized.verdict == "certified"


@pytest.mark.parametrize("name", [name for name, each in SCENARIOS.items() if each.sweep])
def test_a_study_runs(name):
    vary = {key: values[:2] for key, values in SCENARIOS[name].sweep.vary.items()}
    table = netsync.sweep(name, {"sweep": {"trials": 1, "vary": vary}}, jobs=1, engine="compiled")
    assert len(table) == 2 ** len(vary)
    assert (table["centralized.rms_error"] > 0).all()


@pytest.mark.parametrize("name", [name for name, each in SCENARIOS.items() if each.clocks])
def test_no_key_hides_a_preset(name):
    presets = {"clocks.preset": "tcxo", "radio.preset": "nrf52840"}
    scenario = read_draft(name).with_settings(presets).validated()
    clocks = scenario.clocks
    assert (clocks.skew_ppm, clocks.wander_ppm, clocks.timestamp_noise) == (2, 1e-4, 1e-7)
    assert (clocks.tick, scenario.radio.receive_mw) == (62.5e-9, 19.6)
