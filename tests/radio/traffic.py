"""Plain traffic on a shared medium, and ns-3's radio."""

import math
from dataclasses import dataclass

from netsync import protocols
from netsync.core.types import no_progress
from netsync.engines.choice import start_engine
from netsync.experiment.inputs import read_inputs
from netsync.experiment.phases.model import FixedPhases
from netsync.protocols import NOTHING, Protocol, broadcast_and_wait, uniform, wait
from netsync.scenario.loading import Draft

NS3_RADIO = {
    "medium": "shared",
    "noise_dbm": -106.987,
    "cca_threshold_dbm": -96.58,
    "path_loss_db": 46.6777,
    "shadowing_db": 0,
    "queue": 1024,
}


@dataclass(slots=True)
class Offer(protocols.Settings):
    rate: float = 1.0  # a second
    payload: int = 100
    silent: int = -1  # the address of a node that only listens
    periodic: bool = False


@dataclass(slots=True)
class Source(protocols.Node):
    offered: int = 0


def gap(settings, node):
    node.offered += 1
    return (
        1.0 if settings.periodic else -math.log(uniform(node.key, node.offered))
    ) / settings.rate


def on_start(settings, node, links, now):
    if node.id == settings.silent:
        return NOTHING
    return wait(gap(settings, node) * (uniform(node.key, 0) if settings.periodic else 1.0))


def on_timer(settings, node, links, now):
    return broadcast_and_wait(gap(settings, node))


def on_message(settings, node, link, message, now):
    return NOTHING


def compose(settings, node, link, message, now):
    pass


def size(settings, node, links):
    return settings.payload


def estimate(settings, node, now):
    return 0.0


POISSON = Protocol(
    name="poisson",
    settings=Offer,
    node=Source,
    link=protocols.Link,
    message=protocols.Message,
    on_start=on_start,
    on_timer=on_timer,
    on_message=on_message,
    compose=compose,
    size=size,
    estimate=estimate,
    compilable=True,
)


def placed(folder, points, **keys):
    """A `[topology]` of nodes at these points."""
    path = folder / "positions.csv"
    path.write_text("node,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in enumerate(points)))
    return {"path": str(path), **keys}


def started(topology, radio, *, engine="compiled", seed=1, protocol=POISSON, **options):
    keys = {"topology": topology, "radio": radio, "seed": seed}
    scenario = Draft(keys | {"protocol": {"name": protocol.name, "options": options}}).validated()
    model = FixedPhases(scenario, read_inputs(scenario, None, protocol), no_progress)
    return start_engine(engine, model.deploy())


def traffic_until(engine, time):
    while not engine.advance(time):
        pass
    return engine.traffic
