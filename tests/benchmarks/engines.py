"""Both engines against wsnsimpy, in one run.

python tests/benchmarks/engines.py            rates, the trace's share, start-up times
python tests/benchmarks/engines.py million    a million-node grid for 50 intervals
"""

import cmath
import resource
import statistics
import subprocess
import sys
import time

from wsnsimpy import wsnsimpy

import netsync
from netsync.core.types import no_progress
from netsync.engines.choice import start_engine
from netsync.experiment.inputs import Inputs
from netsync.experiment.phases.model import FixedPhases
from netsync.experiment.phases.recorder import Recorder
from netsync.scenario.loading import Draft

LOSS, DELAY, JITTER = 0.1, 0.005, 0.002
REPEATS = 5
REGULAR = {"kind": "regular", "nodes": 1000, "degree": 8}


def scenario(topology, **keys):
    links = {"loss": LOSS, "delay": DELAY, "jitter": JITTER}
    return {"topology": topology, "links": links, "protocol": {"name": "gpm-plain"}, **keys}


def deploy(topology):
    return FixedPhases(Draft(scenario(topology)).validated(), Inputs(), no_progress).deploy()


class PeerNode(wsnsimpy.Node):
    """The same update and links. It is spared `gpm-plain`'s checks for stale and silent peers."""

    def run(self):
        random = self.sim.random
        yield self.timeout(random.random())
        while True:
            pull = sum(self.entries[k] * x for k, x in self.heard.items()) + self.degree * self.x
            self.x = pull / abs(pull)
            for peer in self.peers:
                if random.random() >= LOSS:
                    delay = DELAY + random.expovariate(1 / JITTER)
                    self.delayed_exec(delay, peer.on_receive, self.id, self.x)
            yield self.timeout(1)

    def on_receive(self, sender, x):
        self.heard[sender] = x
        self.sim.deliveries += 1


def peer_rate(deployment, intervals):
    network = deployment.network
    sim = wsnsimpy.Simulator(until=intervals, timescale=0)
    sim.deliveries = 0
    sim.nodes = [PeerNode(sim, k, (0, 0)) for k in range(network.node_count)]
    entries = (network.weight * network.rotation).tolist()
    for k, node in enumerate(sim.nodes):
        own = slice(network.first[k], network.first[k + 1])
        node.entries = dict(zip(network.receiver[own].tolist(), entries[own], strict=True))
        node.peers = [sim.nodes[other] for other in node.entries]
        node.degree = float(network.weight[own].sum())
        node.x, node.heard = cmath.exp(1j * deployment.start[k]), {}
    started = time.perf_counter()
    sim.run()
    return sim.deliveries / (time.perf_counter() - started)


def engine_rate(name, deployment, intervals):
    engine = start_engine(name, deployment)
    engine.advance(1e-12)  # loads the compiled code
    started = time.perf_counter()
    while not engine.advance(intervals):
        pass
    return engine.traffic.deliveries.sum() / (time.perf_counter() - started)


def rates():
    small, grid = deploy(REGULAR), deploy({"kind": "grid", "nodes": 100_000})
    contenders = {
        "wsnsimpy, 1,000 nodes": lambda: peer_rate(small, 30),
        "simpy, 1,000 nodes": lambda: engine_rate("simpy", small, 60),
        "compiled, 1,000 nodes": lambda: engine_rate("compiled", small, 3000),
        "compiled, 100,000-node grid": lambda: engine_rate("compiled", grid, 30),
    }
    # They take turns, so that a slow spell of the machine falls on all alike.
    turns = [[measure() for measure in contenders.values()] for _ in range(REPEATS)]
    medians = [statistics.median(column) for column in zip(*turns, strict=True)]
    for name, rate in zip(contenders, medians, strict=True):
        print(f"{name:30}{rate:14,.0f} deliveries/s {rate / medians[0]:7.1f} × wsnsimpy")


def whole_run(topology, intervals):
    """Times a real `netsync.run`, and within it the trace's share of the simulation."""
    from netsync.engines.compiled_engine import CompiledEngine

    spent = {}

    def timed(owner, name):
        method, spent[name] = getattr(owner, name), 0.0

        def wrapper(*arguments):
            started = time.perf_counter()
            answer = method(*arguments)
            spent[name] += time.perf_counter() - started
            return answer

        setattr(owner, name, wrapper)
        return lambda: setattr(owner, name, method)

    netsync.run(scenario(REGULAR, duration=1), engine="compiled")
    parts = ((CompiledEngine, "advance"), (CompiledEngine, "estimates"), (Recorder, "record"))
    restorers = [timed(*part) for part in parts]
    result = netsync.run(scenario(topology, duration=intervals), engine="compiled")
    for restore in restorers:
        restore()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{topology['nodes']:>9,} nodes, {intervals:>6,} intervals: {result.wall_seconds:5.1f} s, "
        f"of which {sum(spent.values()):.1f} s simulating and "
        f"{1 - spent['advance'] / sum(spent.values()):.0%} of that for the trace; "
        f"peak memory so far {peak:.2f} GB"
    )


def process_seconds(*arguments):
    def once():
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "netsync", *arguments], capture_output=True, check=True
        )
        return time.perf_counter() - started

    once()
    print(f"netsync {' '.join(arguments)}: {statistics.median(once() for _ in range(3)):.2f} s")


if __name__ == "__main__":
    if sys.argv[1:] == ["million"]:
        whole_run({"kind": "grid", "nodes": 1_000_000}, 50)
    else:
        for intervals in (600, 10_000):
            whole_run(REGULAR, intervals)
        whole_run({"kind": "grid", "nodes": 100_000}, 100)
        rates()
        process_seconds("--help")
        process_seconds("run", "quickstart")
        process_seconds("run", "quickstart", "--engine", "compiled")
