"""Two protocols of a user's, whose results must never change. They use the interface of 0.1.0.

tests/fixtures/pinned.json is what this script printed with netsync 0.1.0. Never regenerate it.
"""

import cmath
import json
from dataclasses import dataclass

import netsync
from netsync import protocols
from netsync.protocols import NOTHING, Protocol, broadcast, broadcast_and_wait, uniform, wait


@dataclass(slots=True)
class Node(protocols.Node):
    x: complex = 1 + 0j
    correction: float = 0.0
    heard: int = 0


@dataclass(slots=True)
class Link(protocols.Link):
    sent: int = 0


@dataclass(slots=True)
class Phasor(protocols.Message):
    x: complex = 0j


@dataclass(slots=True)
class Time(protocols.StampedMessage):
    time: float = 0.0


def on_start(settings, node, links, now):
    node.x = cmath.exp(1j * node.start)
    return wait(settings.interval * uniform(node.key, 0))


def on_timer(settings, node, links, now):
    return broadcast_and_wait(settings.interval)


def size(settings, node, links):
    return 30 + 25 * len(links) + node.heard % 7


def compose_phasor(settings, node, link, message, now):
    link.sent += 1
    message.x = node.x * cmath.exp(1e-3j * (link.sent % 3))


def take_phasor(settings, node, link, message, now):
    node.heard += 1
    node.x += link.weight * link.rotation * message.x / 100
    node.x /= abs(node.x)
    return broadcast() if node.heard % 11 == 0 else NOTHING


def phase(settings, node, now):
    return cmath.phase(node.x)


def compose_time(settings, node, link, message, now):
    message.time = now + node.correction


def take_time(settings, node, link, message, now):
    node.heard += 1
    ahead = message.time + settings.delay - (message.received_at + node.correction)
    node.correction += ahead / 2
    return wait(settings.interval / 3) if node.heard % 13 == 0 else NOTHING


def time(settings, node, now):
    return now + node.correction


BOTH = {"node": Node, "link": Link, "on_start": on_start, "on_timer": on_timer, "size": size}
FOR_PHASES = Protocol(
    name="mine",
    message=Phasor,
    compose=compose_phasor,
    on_message=take_phasor,
    estimate=phase,
    compilable=True,
    **BOTH,
)
FOR_CLOCKS = Protocol(
    name="mine",
    settings=protocols.ClockSettings,
    message=Time,
    compose=compose_time,
    on_message=take_time,
    estimate=time,
    compilable=True,
    **BOTH,
)

PLAIN = {"topology": {"kind": "grid", "nodes": 9}, "duration": 40}
ROUGH = {
    "seed": 7,
    "duration": 60,
    "topology": {"kind": "geometric", "nodes": 12, "degree": 5},
    "links": {
        "loss": 0.1,
        "delay": 0.004,
        "jitter": 0.3,
        "asymmetry": 0.001,
        "frame_bytes": 60,
        "burst": {"good": 10, "bad": 2},
    },
    "faults": [
        {"at": 10, "kind": "crash", "nodes": [0, 5]},
        {"at": 15.5, "kind": "cut", "share": 0.3},
        {"at": 25, "kind": "restart", "nodes": [0, 3]},
        {"at": 32, "kind": "heal", "share": 1},
    ],
    "churn": {"uptime": 80, "downtime": 3, "until": 40},
}
WARMING = {"points": [[0, 10], [30, 50]]}
CASES = {
    "phases, plain": PLAIN,
    "phases, rough": ROUGH,
    "clocks, plain": PLAIN | {"clocks": {}},
    "clocks, rough": ROUGH | {"clocks": {"preset": "crystal", "temperature": WARMING}},
    "clocks, application": ROUGH | {"clocks": {"timestamping": "application"}},
}


def figures(name, engine):
    protocol = FOR_CLOCKS if name.startswith("clocks") else FOR_PHASES
    result = netsync.run(CASES[name], protocol=protocol, engine=engine)
    fields = ("broadcasts", "deliveries", "bytes", "frames", "energy_joules", "rms_error")
    return {
        **{field: getattr(result.decentralized, field) for field in fields},
        "phases": result.decentralized_phases.tolist(),
        "traced broadcasts": result.trace["broadcasts"][::8].tolist(),
        "traced errors": result.trace["rms_error"][::8].tolist(),
    }


if __name__ == "__main__":
    print(json.dumps({name: figures(name, "simpy") for name in CASES}, indent=1))
