from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Annotated

import networkx as nx
import numpy as np
import pytest

import netsync
from netsync import protocols
from netsync.engines.choice import start_engine
from netsync.engines.deployment import Deployment, Features
from netsync.engines.kernels import kernels_for
from netsync.protocols import NOTHING, Protocol, broadcast, broadcast_and_wait, wait, wire
from netsync.protocols.phases import gpm_plain
from netsync.world.links import LinkModel
from netsync.world.network import lay_out
from netsync.world.topology import Shape, generate

both_engines = pytest.mark.parametrize("engine", ["simpy", "compiled"])


@dataclass(slots=True)
class Pinger(protocols.Node):
    sent_at: float = 0.0
    total: float = 0.0
    replies: int = 0


@dataclass(slots=True)
class Ping(protocols.Message):
    unused: list[float] = field(default_factory=lambda: [0.0, 0.0])


def start(settings, node, links, now):
    return wait(0.0) if node.id == 0 else NOTHING


def ping(settings, node, links, now):
    node.sent_at = now
    return broadcast_and_wait(settings.interval)


def pong(settings, node, link, message, now):
    if node.id != 0:
        return broadcast()
    node.total += now - node.sent_at
    node.replies += 1
    return NOTHING


def compose(settings, node, link, message, now):
    message.unused[1] = now


def size(settings, node, links):
    return 200


def mean_round_trip(settings, node, now):
    return node.total / max(1, node.replies)


PING = Protocol(
    name="ping",
    node=Pinger,
    link=protocols.Link,
    message=Ping,
    on_start=start,
    on_timer=ping,
    on_message=pong,
    compose=compose,
    size=size,
    estimate=mean_round_trip,
    compilable=True,
)
PAIR = {"topology": {"kind": "path", "nodes": 2}, "duration": 10_000}


@both_engines
def test_messages_take_the_time_and_suffer_the_loss_asked_for(engine):
    links = {"delay": "5 ms", "jitter": "2 ms", "asymmetry": "3 ms", "loss": 0.2}
    result = netsync.run({**PAIR, "links": links}, protocol=PING, engine=engine)
    network = result.decentralized
    assert result.decentralized_phases[0] == pytest.approx(2 * 0.007 + 0.003, rel=0.01)
    assert network.broadcasts == pytest.approx(10_000 * 1.8, rel=0.01)
    assert network.deliveries / network.broadcasts == pytest.approx(0.8, abs=0.01)


@both_engines
def test_bytes_frames_and_energy_follow_from_the_stated_size(engine):
    network = netsync.run(PAIR, {"duration": 10}, protocol=PING, engine=engine).decentralized
    assert (network.broadcasts, network.bytes, network.frames) == (20, 4000, 40)
    on_air = 20 * (200 + 2 * 17) * 32e-6
    assert network.energy_joules == pytest.approx(on_air * (0.0574 + 0.062))


BYTES = 1
CONFIG = ModuleType("config")
CONFIG.BYTES = 10


def header_bytes():
    return BYTES + CONFIG.BYTES


def tuned_size(settings, node, links):
    return header_bytes()


def test_a_changed_global_reaches_the_compiled_handlers(monkeypatch):
    tuned = replace(PING, size=tuned_size)

    def bytes_each():
        network = netsync.run(PAIR, {"duration": 5}, protocol=tuned, engine="compiled")
        return network.decentralized.bytes / network.decentralized.broadcasts

    assert bytes_each() == 11
    monkeypatch.setitem(globals(), "BYTES", 2)
    assert bytes_each() == 12
    monkeypatch.setattr(CONFIG, "BYTES", 20)
    assert bytes_each() == 22
    kernels = kernels_for(tuned, Features())
    monkeypatch.setitem(globals(), "total", 1.0)  # only the name of a node's field
    assert kernels_for(tuned, Features()) is kernels


def postpone(settings, node, link, message, now):
    return broadcast() if node.id else wait(2.5)


def test_setting_the_timer_replaces_the_pending_one():
    slowed = replace(PING, on_message=postpone)
    assert netsync.run(PAIR, {"duration": 10}, protocol=slowed).decentralized.broadcasts == 2 * 4


@both_engines
def test_a_crashed_node_is_deaf_and_a_cut_link_carries_nothing(engine):
    faults = [
        {"at": 10, "kind": "crash", "nodes": [1]},
        {"at": 20, "kind": "restart", "nodes": [1]},
        {"at": 30, "kind": "cut", "links": [[1, 0]]},
        {"at": 35, "kind": "heal", "links": [[0, 1]]},
    ]
    scenario = {**PAIR, "duration": 50, "faults": faults, "links": {"delay": 0.1}}
    assert netsync.run(scenario, protocol=PING, engine=engine).decentralized.deliveries == 2 * 35


def test_a_restart_wipes_memory():
    faults = [{"at": 9.95, "kind": "restart", "nodes": [0]}]
    scenario = {**PAIR, "duration": 10, "faults": faults, "links": {"delay": 0.1}}
    assert netsync.run(scenario, protocol=PING).decentralized_phases[0] == 0


def spin(settings, node, links, now):
    return wait(0.0)


def forget_to_return(settings, node, link, message, now):
    node.replies += 1


@both_engines
def test_a_protocol_that_stops_time_is_stopped(engine):
    with pytest.raises(netsync.InputError, match="time stands still at 0 s"):
        netsync.run(PAIR, protocol=replace(PING, on_timer=spin), engine=engine)


@both_engines
def test_a_broadcast_storm_is_stopped_before_it_fills_the_memory(engine, monkeypatch):
    monkeypatch.setattr("netsync.engines.engine._SPARE_EVENTS", 0)
    keys = {"topology": {"kind": "complete", "nodes": 6}, "links": {"delay": 0.1}}
    with pytest.raises(netsync.InputError, match=r"messages multiply.*forward only what is new"):
        netsync.run(keys, protocol=PING, engine=engine)


@both_engines
def test_a_handler_that_returns_nothing_is_explained(engine):
    with pytest.raises(netsync.InputError, match=r"protocol: .*handler.* return"):
        netsync.run(PAIR, protocol=replace(PING, on_message=forget_to_return), engine=engine)


def test_an_estimate_must_be_an_angle():
    with pytest.raises(netsync.InputError, match="not a finite angle"):
        netsync.run(PAIR, protocol=replace(PING, estimate=lambda settings, node, now: 1j))


def test_auto_compiles_only_long_runs_of_compilable_protocols():
    long = {"protocol": {"name": "gpm-plain"}, "duration": 2000}
    assert netsync.run(long).engine == "compiled"
    assert netsync.run(long, {"duration": 5}).engine == "simpy"
    with pytest.raises(netsync.InputError, match="not marked compilable"):
        netsync.run(PAIR, protocol=replace(PING, compilable=False), engine="compiled")


@both_engines
def test_events_are_counted_exactly_while_the_queue_grows(engine):
    network = lay_out(generate(Shape("complete", 30), 1), LinkModel(), delay=0)
    protocol = gpm_plain.PROTOCOL
    settings = protocol.settings(lock_step=True)
    running = start_engine(engine, Deployment(network, protocol, settings, np.zeros(30), 1))
    while not running.advance(1.5):
        pass
    assert running.events == 2 * (30 + 30 * 29)  # two rounds of timers and deliveries


def test_the_compiled_engine_pauses_for_progress_and_reuses_its_memory():
    network = lay_out(generate(Shape("grid", 400), 1), LinkModel(jitter=0.5), delay=2)
    protocol = gpm_plain.PROTOCOL
    engine = start_engine(
        "compiled", Deployment(network, protocol, protocol.settings(), np.zeros(400), 1)
    )

    def slots_at(time):
        pauses = 0
        while not engine.advance(time):
            pauses += 1
        return len(engine._sim["events"]), pauses

    early, late = slots_at(100), slots_at(2000)
    assert late[0] == early[0]
    assert late[1] >= 3


@dataclass(slots=True)
class Tuning(protocols.Settings):
    gain: float = 1.0
    rounds: int = 1
    eager: bool = False


@pytest.mark.parametrize(
    ("key", "value"), [("gain", "x"), ("gain", True), ("rounds", 2.5), ("eager", "false")]
)
def test_an_option_of_another_type_is_refused(key, value):
    tuned = replace(PING, settings=Tuning)
    options = {"gain": 2, "rounds": 3, "eager": True}
    netsync.run(PAIR, {"duration": 2, "protocol.options": options}, protocol=tuned)
    with pytest.raises(netsync.InputError, match=f"protocol.options.{key} cannot be"):
        netsync.run(PAIR, {"protocol.options": options | {key: value}}, protocol=tuned)


def test_a_negative_size_is_refused():
    with pytest.raises(netsync.InputError, match="less than zero"):
        netsync.run(PAIR, {"duration": 2}, protocol=replace(PING, size=lambda *_: -10))


def test_a_fraction_in_an_int_field_is_refused_before_it_is_compiled():
    def count_halves(settings, node, link, message, now):
        node.replies += 0.5
        return NOTHING

    with pytest.raises(netsync.InputError, match=r"Pinger\.replies is declared int"):
        netsync.run(PAIR, {"duration": 5}, protocol=replace(PING, on_message=count_halves))


def test_a_neighbour_without_a_part_reads_none_whatever_the_default():
    part = wire.PerNeighbor(lambda settings, node, link: link.neighbor == 2)

    @dataclass(slots=True)
    class Letter(protocols.Message):
        for_you: Annotated[bool, part] = True
        value: Annotated[int, wire.Integer(4), part] = 7

    def write(settings, node, link, message, now):
        message.value = 99

    read = {}

    def note(settings, node, link, message, now):
        read[node.id] = message.for_you, message.value
        return NOTHING

    protocol = replace(PING, message=Letter, size=None, compose=write, on_message=note)
    netsync.run({"duration": 1}, topology=nx.star_graph(3), protocol=protocol, engine="simpy")
    assert read == {1: (False, 7), 2: (True, 15), 3: (False, 7)}
