import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsync

PROTOCOLS = [
    {"name": "gpm"},
    {"name": "gpm", "robust": True},
    {"name": "gpm-plain"},
    {"name": "gpm-plain", "lock_step": True},
    {"name": "howard", "power_rounds": 20},
    {"name": "tree"},
]


@st.composite
def scenarios(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    faults = [
        {"at": draw(st.integers(0, 400)) / 10, "kind": kind, "share": 0.3}
        for kind in draw(st.lists(st.sampled_from(["crash", "restart", "cut", "heal"]), max_size=3))
    ]
    return {
        "seed": draw(st.integers(0, 10**6)),
        "duration": one_of(45, 90.5),
        "topology": {"kind": one_of("ring", "grid", "star", "geometric"), "nodes": one_of(9, 16)},
        "measurements": {"sigma": one_of(0, 0.2, 0.8), "outliers": one_of(0, 0.2)},
        "links": {
            "loss": one_of(0.1, 0, 0.5),
            "delay": one_of(0.005, 0, 1, 3.3),
            "jitter": one_of(2, 0, 0.002),
            "asymmetry": one_of(0, 0.4),
            "frame_bytes": one_of(None, 60),
            "burst": one_of(None, {"good": 10, "bad": 3}),
        },
        "faults": faults,
        "churn": one_of(None, None, {"uptime": 100, "downtime": 3}),
    }


@pytest.mark.parametrize(
    "protocol", PROTOCOLS, ids=lambda table: "-".join(map(str, table.values()))
)
@settings(max_examples=10)
@given(scenario=scenarios(), interval=st.sampled_from([1, 0.7]))
def test_both_engines_run_the_same_simulation(protocol, scenario, interval):
    scenario = {**scenario, "protocol": {**protocol, "interval": interval}}
    scenario["centralized"] = {"method": "eig"}  # the quickest; it plays no part here
    simpy, compiled = (netsync.run(scenario, engine=name) for name in ("simpy", "compiled"))
    for count in ("broadcasts", "deliveries", "bytes", "frames", "energy_joules"):
        assert getattr(simpy.decentralized, count) == getattr(compiled.decentralized, count)
    np.testing.assert_allclose(
        simpy.decentralized_phases, compiled.decentralized_phases, rtol=0, atol=1e-9
    )
    np.testing.assert_array_equal(simpy.trace["broadcasts"], compiled.trace["broadcasts"])
