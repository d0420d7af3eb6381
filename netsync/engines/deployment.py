"""A protocol on a network, and the state from which its simulation starts."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netsync.core.draws import purpose_key, subkey, uniforms
from netsync.core.types import Floats, Indices
from netsync.engines.rules import state
from netsync.engines.rules.losses import CAUSES
from netsync.protocols.interface import Link, Protocol, Settings
from netsync.world.clocks import Clock, ClockModel, ProfilePoint
from netsync.world.links import DirectedLink
from netsync.world.mobility import Motion
from netsync.world.network import Network
from netsync.world.radio.ieee802154 import survival_table
from netsync.world.radio.medium import Medium

Columns: TypeAlias = dict[str, NDArray[Any]]

_CLOCK_SPREAD = 1000  # intervals
_FORGET_AFTER = 4  # intervals
_MARGIN = 0.25  # of the radio's reach; more would widen the cells, and less refile nodes often


class Table(NamedTuple):
    """`size` records of one dataclass, which hold these columns and their defaults elsewhere."""

    record: type
    size: int
    columns: Columns = {}  # noqa: RUF012


class Features(NamedTuple):
    """The parts of the rules that a run uses. `rules/bindings.py` has them in capitals."""

    running_clocks: bool = False
    shared_medium: bool = False
    moving: bool = False
    learns_neighbors: bool = False
    logs_events: bool = False


@dataclass(frozen=True, eq=False)
class Hardware:
    """Running clocks."""

    model: ClockModel
    profile: Columns  # of `ProfilePoint`
    clocks: Columns  # of `Clock`, by node


@dataclass(frozen=True, eq=False)
class Deployment:
    """All that an engine needs."""

    network: Network
    protocol: Protocol
    settings: Settings
    start: Floats  # each node's starting phase
    seed: int
    hardware: Hardware | None = None  # None: phases are fixed, and clocks are ideal
    logs_events: bool = False

    @property
    def features(self) -> Features:
        return Features(
            running_clocks=self.hardware is not None,
            shared_medium=self.network.medium is not None,
            moving=self.network.motion is not None,
            learns_neighbors=self.network.table_sizes is not None,
            logs_events=self.logs_events,
        )

    @cached_property
    def first_slot(self) -> Indices:
        """Where each node's neighbour table begins in `links`, and where the last one ends."""
        sizes = self.network.table_sizes
        return self.network.first if sizes is None else np.append(0, sizes.cumsum())

    def nodes(self, first: int, last: int) -> Table:
        """These nodes' memory at power-up."""
        nodes = np.arange(first, last)
        columns = {"id": nodes, "key": self._keys("protocol", nodes), "start": self.start[nodes]}
        return Table(self.protocol.node, len(nodes), columns)

    def links(self, first: int, last: int) -> Table:
        """These nodes' neighbour tables at power-up."""
        network, own = self.network, slice(self.first_slot[first], self.first_slot[last])
        size = int(own.stop - own.start)
        if network.table_sizes is not None:
            return Table(self.protocol.link, size)
        columns = {
            "neighbor": network.receiver[own],
            "weight": network.weight[own],
            "rotation": network.rotation[own],
        }
        return Table(self.protocol.link, size, columns)

    def initial_state(self) -> dict[str, Any]:
        """The members of `Simulation`: numbers, records, arrays of numbers and `Table`s."""
        network, count = self.network, self.network.node_count
        directed = {name: getattr(network, name) for name in ("receiver", "back", "loss", "delay")}
        if network.medium:
            directed["propagation"] = network.medium.propagation
        members = {
            "time": 0.0,
            "handler": 0,
            "handler_node": 0,
            "settings": self.settings,
            "nodes": self.nodes(0, count),
            "links": self.links(0, count),
            "devices": self._devices(),
            "link_model": network.model,
            "directed_links": Table(DirectedLink, len(network.receiver), directed),
            "header": self.protocol.message(),
            "has_header": False,
            "losses": np.zeros(len(CAUSES), np.int64),
        }
        if self.hardware:
            members |= _clock_state(self.hardware, count)
        if network.table_sizes is not None:
            slots = int(self.first_slot[-1]) + 1  # the last is a spare
            members |= {
                "links": Table(self.protocol.link, slots),
                "neighbors": Table(state.Neighbor, slots),
                "table_ends": self.first_slot[1:],
                "forget_after": _FORGET_AFTER * float(self.settings.interval),
                "keeps_link_state": _needs_table(self.protocol.link),
            }
        if network.medium:
            members |= _radio_state(network.medium, count)
        if network.motion:
            members |= _motion_state(network.motion, count)
        return members

    def _keys(self, purpose: str, nodes: Indices) -> Indices:
        return subkey(purpose_key(self.seed, purpose), nodes)

    def _devices(self) -> Table:
        nodes, first = np.arange(self.network.node_count), self.network.first
        # Clocks disagree from the start, so that a reading tells nothing of true time.
        offsets = _CLOCK_SPREAD * uniforms(purpose_key(self.seed, "clock offset"), nodes)
        columns = {
            "address": nodes,
            "clock_offset": self.settings.interval * offsets,
            "first_slot": self.first_slot[:-1],
            "last_slot": self.first_slot[1:],
            "first_link": first[:-1],
            "last_link": first[1:],
            "key": self._keys("links", nodes),
        }
        return Table(state.Device, len(nodes), columns)


def _clock_state(hardware: Hardware, count: int) -> dict[str, Any]:
    return {
        "clock_model": hardware.model,
        "profile": Table(ProfilePoint, len(hardware.profile["time"]), hardware.profile),
        "clocks": Table(Clock, count, hardware.clocks),
    }


def _radio_state(medium: Medium, count: int) -> dict[str, Any]:
    signals = medium.signals
    reach = {"first_signal": signals.first[:-1], "last_signal": signals.first[1:]}
    columns = {name: getattr(signals, name) for name in ("receiver", "power", "linked")}
    return {
        "radio_model": medium.model,
        "survival_table": survival_table(),
        "signals": Table(state.Signal, len(signals.receiver), columns),
        "antennas": Table(state.Antenna, count),
        "receivers": Table(state.Receiver, count),
        "macs": Table(state.Mac, count, reach),
        "requests": Table(state.Request, count * medium.model.queue_size),
    }


def _motion_state(motion: Motion, count: int) -> dict[str, Any]:
    paths, coverage = motion.topology.trajectories, motion.topology.coverage
    grid = _grid(motion, count)
    first = paths.first[:-1]
    movers = {
        "x": paths.x[first],
        "y": paths.y[first],
        "waypoint": first,
        "last_waypoint": paths.first[1:],
    }
    waypoints = {"time": paths.time, "x": paths.x, "y": paths.y}
    return {
        "ranges": motion.ranges,
        "path_loss": coverage.path_loss,
        "shadowing": coverage.shadowing,
        "waypoints": Table(state.Waypoint, len(paths.time), waypoints),
        "movers": Table(state.Mover, count, movers),
        "grid": grid,
        "cells": np.full(grid.columns * grid.rows, state.NOBODY),
        # Room for the one sender of the moment.
        "directed_links": Table(DirectedLink, count),
        "signals": Table(state.Signal, count),
    }


def _grid(motion: Motion, count: int) -> state.Grid:
    paths = motion.topology.trajectories
    reach = motion.ranges.signal_range or motion.ranges.link_range
    width, height = float(np.ptp(paths.x)), float(np.ptp(paths.y))
    # A wide and empty area gets larger cells, so that there are never many more than nodes.
    side = max((1 + _MARGIN) * reach, math.sqrt(width * height / count), (width + height) / count)
    return state.Grid(
        x=float(paths.x.min()),
        y=float(paths.y.min()),
        side=side,
        columns=int(width / side) + 1,
        rows=int(height / side) + 1,
        margin=0.99 * (side - reach),
    )


def _needs_table(link: type[Link]) -> bool:
    return len(fields(link)) > len(fields(Link)) and not link.may_be_blank
