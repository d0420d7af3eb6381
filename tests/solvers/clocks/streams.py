"""Timestamps of made-up clocks, and a dense Kalman filter. Neither uses netsync's own code."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from netsync.solvers.clocks.noise import ClockNoise

STAMP = np.dtype(
    [
        ("time", float),
        ("sender", int),
        ("receiver", int),
        ("sent_at", float),
        ("received_at", float),
    ]
)


@dataclass
class Hardware:
    noise: float = 1e-6
    tick: float = 0.125e-6
    white: float = 0.0
    wander: float = 1e-9
    skew: float = 30e-6

    def told(self, **more):
        timestamp = float(np.hypot(self.noise, self.tick / 6**0.5))
        levels = self.tick, self.skew / 3**0.5, self.white, self.wander
        return ClockNoise(timestamp, *levels, interval=10.0, **more)


HARDWARE = {
    "default": Hardware(),
    "crystal": Hardware(1e-6, 2.0**-15, 1e-8, 1e-9, 20e-6),
    "tcxo": Hardware(1e-7, 1 / 16e6, 1e-9, 1e-10, 2e-6),
    "uwb": Hardware(1.5e-10, 1 / (128 * 499.2e6), 2e-10, 1e-10, 2e-6),
}


def grid(side):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))


def stream(graph, hardware, intervals, seed=0, loss=0.0, heard=None, late=0.0):
    """For each interval of 10 s: a time, the timestamps since the last, and the clocks' readings.

    `heard(time, sender, receiver)` masks the deliveries, and a share `late` is 1 ms late.
    """
    rng, size, steps = np.random.default_rng(seed), len(graph), 10 * intervals + 2
    rate = hardware.wander * rng.standard_normal((steps, size)).cumsum(axis=0)
    rate += hardware.white * rng.standard_normal((steps, size))
    rate += rng.uniform(-hardware.skew, hardware.skew, size)
    gained = rng.uniform(0, 100, size) + rate.cumsum(axis=0) - rate

    def read(time, node, noise=0.0):
        step = np.asarray(time).astype(int)
        exact = time + gained[step, node] + (time - step) * rate[step, node] + noise
        return np.floor(exact / hardware.tick) * hardware.tick if hardware.tick else exact

    sender, receiver = np.array(graph.to_directed().edges).T
    beacons = rng.uniform(0, 9.99, size) + 10 * np.arange(intervals)[:, None]
    beacons += rng.uniform(0, 0.01, beacons.shape)
    stamps = np.zeros(intervals * len(sender), STAMP)
    stamps["time"] = beacons[:, sender].ravel()
    stamps["sender"], stamps["receiver"] = np.tile(sender, intervals), np.tile(receiver, intervals)
    stamps = stamps[np.argsort(stamps["time"], kind="stable")]
    stamps = stamps[rng.random(len(stamps)) >= loss]
    if heard:
        stamps = stamps[heard(stamps["time"], stamps["sender"], stamps["receiver"])]
    noise = hardware.noise * rng.standard_normal(len(stamps))
    noise += rng.exponential(1e-3, len(stamps)) * (rng.random(len(stamps)) < late)
    stamps["sent_at"] = read(stamps["time"], stamps["sender"])
    stamps["received_at"] = read(stamps["time"], stamps["receiver"], noise)

    count = np.arange(1, intervals + 1)
    times = 10 * (count - count * (5**0.5 - 1) / 2 % 1)
    batches = np.split(stamps, np.searchsorted(stamps["time"], times))
    return [(t, b, read(t, np.arange(size))) for t, b in zip(times, batches, strict=False)]


def dense_filter(samples, hardware):
    """One Kalman filter over all clocks: at each sample, its expected and its actual variance."""
    size, unit = len(samples[0][2]), hardware.told().timestamp
    white, wander, rounding = hardware.white**2, hardware.wander**2, hardware.tick**2 / 12
    covariance = np.diag(
        np.repeat([1e4 * unit, min(hardware.skew / 3**0.5, 1e3 * unit)], size) ** 2
    )
    centre, now, errors = np.kron(np.eye(2), np.eye(size) - 1 / size), 0.0, []
    state = np.append(samples[0][2] - samples[0][0], np.zeros(size))  # well within the prior

    def predicted(span):
        move = np.kron([[1, span], [0, 1]], np.eye(size))
        noise = wander * np.array([[span**3 / 3, span**2 / 2], [span**2 / 2, span]])
        noise[0, 0] += white * span
        state[:] = move @ state
        return centre @ (move @ covariance @ move.T + np.kron(noise, np.eye(size))) @ centre

    for time, stamps, readings in samples:
        for sent, sender in sorted(set(zip(stamps["time"], stamps["sender"], strict=True))):
            covariance, now = predicted(sent - now), sent
            heard = stamps[(stamps["time"] == sent) & (stamps["sender"] == sender)]
            rows = np.eye(2 * size)[heard["receiver"]] - np.eye(2 * size)[sender]
            noise = (hardware.noise**2 + rounding) * np.eye(len(rows)) + rounding
            gain = np.linalg.solve(rows @ covariance @ rows.T + noise, rows @ covariance).T
            state += gain @ (heard["received_at"] - heard["sent_at"] - rows @ state)
            kept = np.eye(2 * size) - gain @ rows
            covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        covariance, now = predicted(time - now), time
        expected = np.trace(covariance[:size, :size]) / size + rounding * (1 - 1 / size)
        errors.append((expected, np.var(readings - state[:size])))
    return np.array(errors)


def dense_rms(samples, hardware, warmup):
    """Expected and actual, after the warm-up."""
    measured = np.array([time > warmup for time, _, _ in samples])
    return np.sqrt(dense_filter(samples, hardware)[measured].mean(axis=0))
