from dataclasses import dataclass, replace

import pytest

from netsync.experiment.clocks.staging import build_hardware, data_sheet, true_data_sheet
from netsync.experiment.inputs import Inputs
from netsync.experiment.network import build_topology
from netsync.experiment.protocol import configure_protocol
from netsync.protocols import ClockSettings
from netsync.protocols.registry import FOR_CLOCKS
from netsync.scenario.scenario import Scenario
from tests.protocols.clocks.networks import scenario


def with_clocks(**clocks):
    loaded = Scenario.model_validate(scenario(clocks=clocks))
    return loaded, loaded.clocks


def hardware(**clocks):
    loaded, table = with_clocks(**clocks)
    return build_hardware(loaded, table, Inputs(), build_topology(loaded, Inputs()))


def test_nodes_are_told_the_assumed_levels_and_nothing_of_the_true_ones():
    assumed = {"timestamp_noise": 1e-5, "wander_ppm": 0.01}
    mistaken = with_clocks(assumed=assumed)
    assert data_sheet(*mistaken) == data_sheet(*with_clocks(**assumed))
    assert true_data_sheet(*mistaken) == true_data_sheet(*with_clocks())
    assert hardware(assumed=assumed).model == hardware().model


def test_named_nodes_get_their_skew_and_the_others_keep_their_draws():
    expected = hardware().clocks["skew"]
    expected[[3, 7]] = 0, -100e-6
    assert hardware(skews_ppm={3: 0, "7": -100}).clocks["skew"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("preset", "bits"),
    [
        (None, (48, 24, 24)),
        ("crystal", (48, 16, 24)),
        ("tcxo", (48, 24, 32)),
        ("uwb", (64, 40, 40)),
    ],
)
def test_the_standard_widths_suit_each_preset(preset, bits):
    sheet = data_sheet(*with_clocks(preset=preset, step=1))
    assert (sheet.wire_time_bits, sheet.wire_timestamp_bits, sheet.wire_rate_bits) == bits
    assert sheet.wire_time_step <= sheet.timestamp_noise / 16
    assert sheet.wire_time_step * 2**sheet.wire_time_bits > 4 * 86400


def test_a_users_option_may_share_its_name_with_a_key_that_is_not_set():
    @dataclass
    class Settings(ClockSettings):
        table_size: int = 500
        max_bytes: int = 50

    keys = scenario() | {"protocol": {"options": {"table_size": 600}}}
    inputs = Inputs(protocol=replace(FOR_CLOCKS["gtsp"], settings=Settings))
    settings = configure_protocol(Scenario.model_validate(keys), inputs)[1]
    assert (settings.table_size, settings.max_bytes) == (600, 50)
