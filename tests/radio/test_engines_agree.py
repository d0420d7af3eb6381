"""On a shared medium and with moving nodes, both engines log the very same events."""

import numpy as np
import pytest

import netsync


def random_scenario(protocol, medium, moving, seed):
    rng = np.random.default_rng([seed, moving, len(medium)])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    faults = [
        {"at": 0.7, "kind": "crash", "share": 0.3},
        {"at": 1.1, "kind": "restart", "share": 1},
    ]
    cuts = [] if moving else [{"at": 0.9, "kind": "cut", "share": 0.3}]
    motion = {"speed": pick([1, 2], [50, 300]), "pause": pick(0, 0.2), "neighbors": pick(3, 32)}
    return {
        "seed": seed,
        "duration": 2,
        "topology": {"kind": pick("grid", "geometric"), "nodes": 9, "spacing": pick(None, 30, 80)},
        "mobility": motion if moving else None,
        "radio": {"medium": medium, "queue": pick(1, 8), "shadowing_db": pick(0, 6)},
        "clocks": {"timestamping": pick("mac", "application"), "step": 0.5},
        "links": {
            "loss": pick(0, 0.2),
            "delay": pick(0, 0.003),
            "jitter": pick(0, 0.02),
            "asymmetry": pick(0, 0.001),
            "frame_bytes": pick(None, 8),
        },
        "protocol": {"name": protocol, "interval": pick(0.02, 0.1)},  # short enough to collide
        "centralized": {"method": "kalman"},
        "faults": pick([], faults + cuts),
        "churn": pick(None, {"uptime": 1, "downtime": 0.01}),
    }


@pytest.mark.parametrize(
    ("protocol", "medium", "moving"),
    [("gtsp", "shared", False), ("gpm", "shared", True), ("gtsp", "independent", True)],
)
def test_the_engines_agree_message_for_message(protocol, medium, moving):
    causes = set()
    for seed in range(10):
        keys = random_scenario(protocol, medium, moving, seed)
        simpy, compiled = (netsync.run(keys, engine=e, events=True) for e in ("simpy", "compiled"))
        assert simpy.events.path.read_text() == compiled.events.path.read_text()
        unequal = {"engine": None, "timing": None}
        assert simpy.summary() | unequal == compiled.summary() | unequal
        causes |= set(simpy.to_dataframe("events").cause.dropna())
    assert len(causes) >= (9 if medium == "shared" else 3)
