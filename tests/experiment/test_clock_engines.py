"""Both engines run the same clocks and handlers, so their results are the same to the last bit."""

import numpy as np
import pytest

import netsync
from tests.protocols.clocks.networks import PROTOCOLS


def random_scenario(protocol, seed):
    rng = np.random.default_rng([seed, PROTOCOLS.index(protocol)])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    counter = pick({"tick": 0}, {"tick": 2.0**-15, "counter_bits": 18}, {"preset": "uwb"}, {})
    warming = {"points": [[5, 10], [30, 50], [35, 10]], "repeat": pick(True, False)}
    faults = [
        {"at": 20, "kind": "crash", "nodes": [0]},
        {"at": 31.5, "kind": "cut", "share": 0.3},
        {"at": 45, "kind": "restart", "nodes": [0, 3]},
        {"at": 52, "kind": "heal", "share": 1},
    ]
    return {
        "seed": seed,
        "duration": 70,
        "topology": {"kind": pick("ring", "grid", "geometric", "star"), "nodes": 9},
        "clocks": {
            **counter,
            "step": pick(0.3, 1, 2.5),
            "skew_ppm": pick(0, 30, 5000),
            "white_ppm": pick(0, 0.05),
            "offset": pick(0, 100),
            "timestamping": pick("mac", "application"),
            "temperature": pick(None, warming),
        },
        "links": {
            "loss": pick(0, 0.1, 0.5),
            "delay": pick(0, 0.005, 1.7),  # the longest outlasts the interval
            "jitter": pick(0, 0.002, 1.3),  # the largest reorders
            "asymmetry": pick(0, 0.001),
            "frame_bytes": pick(None, 40),
            "burst": pick(None, {"good": 10, "bad": 2}),
        },
        "protocol": {
            "name": protocol,
            "rate_correction": pick(True, True, True, False),
            "two_way": pick(True, False) or protocol != "gpm",
        },
        "faults": pick([], faults),
        "churn": pick(None, None, {"uptime": 40, "downtime": 3}),
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_engines_agree(protocol, seed):
    keys = random_scenario(protocol, seed)
    simpy, compiled = (netsync.run(keys, engine=engine) for engine in ("simpy", "compiled"))
    assert simpy.decentralized.deliveries > 0
    unequal = {"engine": None, "timing": None}
    assert simpy.summary() | unequal == compiled.summary() | unequal
    np.testing.assert_equal(simpy.trace, compiled.trace)
    np.testing.assert_equal(simpy.hops, compiled.hops)
    np.testing.assert_equal(simpy.decentralized_phases, compiled.decentralized_phases)
