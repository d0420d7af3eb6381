"""Building a scenario's clocks, and what the nodes and the reference are told of them."""

import math

import numpy as np

from netsync.core.draws import purpose_key, subkey, uniforms
from netsync.core.graph import Topology
from netsync.core.types import Floats
from netsync.engines.deployment import Columns, Hardware
from netsync.experiment.inputs import Inputs
from netsync.protocols.interface import ClockSettings
from netsync.protocols.wire.standard import with_clock_widths
from netsync.scenario.clocks import PPM, ClocksTable
from netsync.scenario.scenario import Scenario
from netsync.solvers.clocks.noise import ClockNoise
from netsync.world.clocks import ClockModel
from netsync.world.faults import find_nodes
from netsync.world.radio.ieee802154 import idle_access_delay


def data_sheet(scenario: Scenario, table: ClocksTable, propagation: float = 0.0) -> ClockSettings:
    """What nodes are told of their hardware: statistics, and nothing of any one clock or link.

    `propagation` is the mean time that light takes over a link.
    """
    told = table.model_copy(update=table.assumed.model_dump(exclude_none=True))
    rate_error = table.largest_rate_error(scenario.duration, []) + PPM * _thermal_ppm(table)
    spread = table.offset + 2 * rate_error * scenario.duration
    return with_clock_widths(true_data_sheet(scenario, told, propagation), spread, rate_error)


def true_data_sheet(
    scenario: Scenario, table: ClocksTable, propagation: float = 0.0
) -> ClockSettings:
    """The same without `[clocks.assumed]`, for the reference."""
    wait, jitter = seen_wait(scenario, table)
    mean_delay = scenario.links.delay + wait + propagation
    nominal = mean_delay if table.nominal_delay is None else table.nominal_delay
    # Even without noise, a float rounds. The filters also forget slowly, so that it cannot add up.
    rounding = math.ulp(table.offset + scenario.duration)
    return ClockSettings(
        interval=scenario.protocol.interval,
        shared_medium=scenario.radio.is_shared,
        delay=nominal,
        timestamp_noise=math.hypot(
            table.timestamp_noise, table.tick / math.sqrt(6), jitter, rounding
        ),
        tick=table.tick,
        skew=PPM * math.hypot(table.largest_skew_ppm / math.sqrt(3), _thermal_ppm(table)),
        white=PPM * table.white_ppm,
        wander=max(PPM * table.wander_ppm, rounding / (100 * scenario.protocol.interval) ** 1.5),
    )


def build_hardware(
    scenario: Scenario, table: ClocksTable, inputs: Inputs, topology: Topology
) -> Hardware:
    times, celsius = _profile(table, inputs)
    clocks = _draw_clocks(table, topology, scenario.seed)
    model = ClockModel(
        step=table.step,
        white=PPM * table.white_ppm,
        wander=PPM * table.wander_ppm,
        fastest=1 + table.largest_rate_error(scenario.duration, celsius.tolist()),
        tick=table.tick,
        counter_mask=2 ** min(table.counter_bits, 62) - 1,  # no run counts further
        timestamp_noise=table.timestamp_noise,
        outliers=table.outliers,
        outlier_delay=table.outlier_delay,
        hides_jitter=table.timestamping == "mac",
        repeats=bool(table.temperature and table.temperature.repeat and times[-1] > 0),
    )
    return Hardware(model, profile={"time": times, "celsius": celsius}, clocks=clocks)


def reference_noise(scenario: Scenario, table: ClocksTable) -> ClockNoise:
    """The true noise levels, for the reference and the bound."""
    sheet = true_data_sheet(scenario, table)
    return ClockNoise(
        timestamp=sheet.timestamp_noise,
        tick=sheet.tick,
        skew=sheet.skew,
        white=sheet.white,
        wander=sheet.wander,
        interval=sheet.interval,
        late_share=table.outliers,
        late_delay=table.outlier_delay,
        asymmetry=scenario.links.asymmetry,
        adaptive=table.temperature is not None,
    )


def reference_delay(scenario: Scenario, table: ClocksTable, hardware: Hardware) -> Floats:
    """Half the mean round trip, as each node's clock measures it."""
    delay = scenario.links.delay + seen_wait(scenario, table)[0] + scenario.links.asymmetry / 2
    return np.asarray(delay * (1 + hardware.clocks["skew"]))


def temperatures(hardware: Hardware, times: Floats) -> Floats | None:
    knots, celsius = hardware.profile["time"], hardware.profile["celsius"]
    if not len(knots):
        return None
    return np.interp(times % knots[-1] if hardware.model.repeats else times, knots, celsius)


def _thermal_ppm(table: ClocksTable) -> float:
    """What 30 °C from the turnover would do to a rate."""
    curve = table.temperature
    return 900 * (abs(curve.coefficient_ppm) + curve.coefficient_spread_ppm) if curve else 0.0


def seen_wait(scenario: Scenario, table: ClocksTable) -> tuple[float, float]:
    """The mean and the standard deviation of the random wait that timestamps include."""
    if table.timestamping != "application":
        return 0.0, 0.0
    radio, jitter = scenario.radio, scenario.links.jitter
    mean, spread = idle_access_delay(radio.byte_time) if radio.is_shared else (0.0, 0.0)
    return jitter + mean, math.hypot(jitter, spread)


def _profile(table: ClocksTable, inputs: Inputs) -> tuple[Floats, Floats]:
    """Rising times from 0, and their temperatures."""
    if table.temperature is None:
        return np.empty(0), np.empty(0)
    times, celsius = inputs.temperature or np.array(table.temperature.points).T
    if times[0] > 0:
        return np.append(0.0, times), np.append(celsius[0], celsius)
    return times, celsius


def _draw_clocks(table: ClocksTable, topology: Topology, seed: int) -> Columns:
    nodes = np.arange(len(topology.nodes))

    def around(middle: float, spread: float, purpose: str) -> Floats:
        return middle + spread * (2 * uniforms(purpose_key(seed, purpose), nodes) - 1)

    offset = around(table.offset / 2, table.offset / 2, "clock offset")
    clocks: Columns = {
        "key": subkey(purpose_key(seed, "clock noise"), nodes),
        "offset": offset,
        "skew": PPM * around(0, table.skew_ppm, "clock skew"),
    }
    if table.skews_ppm:
        named = find_nodes(topology, list(table.skews_ppm), "clocks.skews_ppm")
        clocks["skew"][named] = PPM * np.array(list(table.skews_ppm.values()))
    if table.tick:
        clocks["ticks"] = np.floor(offset / table.tick).astype(np.int64)
    if curve := table.temperature:
        spread = curve.coefficient_spread_ppm
        clocks["curvature"] = PPM * around(curve.coefficient_ppm, spread, "clock curvature")
        clocks["turnover"] = around(curve.turnover, curve.turnover_spread, "clock turnover")
    return clocks
