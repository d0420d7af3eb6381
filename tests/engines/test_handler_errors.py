"""A user's handler that goes wrong does so on both engines, and is told where."""

import math
from dataclasses import dataclass, make_dataclass, replace
from typing import Annotated

import networkx as nx
import pytest

import netsync
from netsync import protocols
from netsync.protocols import wire
from tests.engines.test_engines import PING


@dataclass(slots=True)
class Settings(protocols.Settings):
    mistake: int = 0


def on_start(settings, node, links, now):
    return protocols.wait(2.5) if node.id == 1 else protocols.NOTHING  # through the module


def on_timer(settings, node, links, now):
    if settings.mistake == 1:
        links[len(links)].weight = 0.0
    elif settings.mistake == 2:
        node.total = 1 / node.replies
    elif settings.mistake == 3:
        node.total = math.sqrt(node.total - 1)
    elif settings.mistake == 4:
        node.replies += 0.5
    return protocols.broadcast()


CLUMSY = replace(PING, settings=Settings, on_start=on_start, on_timer=on_timer)


def run(mistake, engine, protocol=CLUMSY):
    keys = {"duration": 5, "links": {"delay": 1}, "protocol": {"options": {"mistake": mistake}}}
    return netsync.run(keys, topology=nx.path_graph("abc"), protocol=protocol, engine=engine)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_mistakes_raise_and_name_the_handler_the_node_and_the_time(engine):
    assert run(0, engine).decentralized.deliveries > 0
    for mistake, kind in enumerate((IndexError, ZeroDivisionError, ValueError), start=1):
        with pytest.raises(kind, match=r"on_timer failed at node b, at 2\.5 s") as caught:
            run(mistake, engine)
        assert isinstance(caught.value, netsync.InputError)
    with pytest.raises(netsync.InputError, match="replies is declared int"):
        run(4, engine)


def test_simpy_tells_the_line():
    with pytest.raises(netsync.InputError, match=r"test_handler_errors\.py, line \d+"):
        run(2, "simpy")


def test_a_handler_with_too_few_arguments_is_shown_the_right_ones():
    with pytest.raises(netsync.InputError, match=r"as on_timer\(settings, node, links, now\)"):
        run(0, "simpy", replace(CLUMSY, on_timer=lambda node, now: protocols.NOTHING))


def test_a_message_that_is_no_dataclass_is_refused():
    class Forgetful(protocols.Message):
        count: Annotated[int, wire.SEQUENCE] = 0

    with pytest.raises(netsync.InputError, match=r"Forgetful\.count .* Put @dataclass"):
        run(0, "simpy", replace(CLUMSY, message=Forgetful, size=None))


def test_a_message_without_timestamps_is_told_what_clocks_need():
    with pytest.raises(netsync.InputError, match=r"Derive it from protocols\.StampedMessage"):
        netsync.run({"clocks": {}}, protocol=PING)


def test_a_faulty_width_is_explained_too():
    fields = [("x", Annotated[int, wire.Integer(lambda settings: settings.missing)], 0)]
    message = make_dataclass("Faulty", fields, bases=(protocols.Message,))
    with pytest.raises(netsync.InputError, match=r"size failed at node b.*line \d+.*missing"):
        run(0, "simpy", replace(CLUMSY, message=message, size=None))


def test_an_import_in_a_handler_is_explained():
    def importing(settings, node, links, now):
        import math

        return protocols.wait(math.pi)

    protocol = replace(CLUMSY, on_timer=importing)
    run(0, "simpy", protocol)
    with pytest.raises(netsync.InputError, match=r"line \d+: importing imports math.*Move the"):
        run(0, "compiled", protocol)
