"""Small runs with running clocks, for the tests of the protocols and of the experiment."""

import numpy as np

import netsync
from netsync.protocols.registry import FOR_CLOCKS

PROTOCOLS = tuple(FOR_CLOCKS)
IDEAL = {"tick": 0, "wander_ppm": 0, "timestamp_noise": 0}


def scenario(protocol="gpm", kind="grid", nodes=16, duration=3000, clocks=(), **keys):
    return {
        "duration": duration,
        "topology": {"kind": kind, "nodes": nodes},
        "clocks": {"step": 5, **dict(clocks)},
        "protocol": {"name": protocol, "interval": 10},
        **keys,
    }


def simulate(*arguments, settings=None, **keys):
    return netsync.run(scenario(*arguments, **keys), settings, engine="compiled")


def rms_during(result, begin, end, column="rms_error_seconds"):
    time = result.trace["time"]
    return np.sqrt(np.mean(result.trace[column][(begin < time) & (time <= end)] ** 2))
