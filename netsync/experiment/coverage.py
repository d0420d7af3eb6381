"""What a scenario's radio makes of distances: how far links and interference reach."""

from netsync.core.draws import purpose_key
from netsync.scenario.scenario import Scenario
from netsync.world.links import FRAME_PAYLOAD
from netsync.world.radio.coverage import Coverage
from netsync.world.radio.ieee802154 import least_snr
from netsync.world.radio.propagation import PathLoss, distance_at, ratio, shadowing_gains

DEFAULT_MIN_DELIVERY = 0.5
_ROUNDING = 1 + 1e-9  # a range equal to a layout's spacing must reach the next node


def radio_coverage(scenario: Scenario) -> Coverage:
    """`topology.range` decides the links if it is set, and otherwise the chance of a full frame."""
    radio, table = scenario.radio, scenario.topology
    path_loss = PathLoss(
        reference_snr=ratio(radio.tx_power_dbm - radio.path_loss_db - radio.noise_dbm),
        exponent=radio.path_loss_exponent,
        key=purpose_key(scenario.seed, "shadowing"),
    )
    gains = shadowing_gains(radio.shadowing_db if radio.is_shared else 0.0)
    cutoff = distance_at(path_loss, ratio(-radio.cutoff_db))
    frame = (scenario.links.frame_bytes or FRAME_PAYLOAD) + radio.frame_overhead
    link_snr = 0.0 if table.range else least_snr(min_delivery(scenario), frame)
    typical = link_range = table.range * _ROUNDING if table.range else cutoff
    if link_snr:
        typical = distance_at(path_loss, link_snr)
        link_range = distance_at(path_loss, link_snr / gains.max()) * _ROUNDING
    signal_range = max(cutoff, link_range) if radio.is_shared else 0.0
    return Coverage(path_loss, gains, link_snr, link_range, signal_range, typical)


def min_delivery(scenario: Scenario) -> float:
    given = scenario.topology.min_delivery
    return DEFAULT_MIN_DELIVERY if given is None else given
