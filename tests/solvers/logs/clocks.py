"""Seeded logs of clocks whose true offsets are known, for tests and benchmarks."""

import numpy as np

from netsync.core.draws import subkey
from netsync.core.offsets import Offsets
from netsync.world.clocks import Clock, ClockModel, read, timestamp

NOISE = 1e-6
TAILS = {
    "normal": lambda random, count: random.normal(size=count),
    "student": lambda random, count: random.standard_t(3, count),
    "cauchy": lambda random, count: random.standard_cauchy(count),
    "late": lambda random, count: (
        random.normal(size=count) + (random.random(count) < 0.03) * random.exponential(100, count)
    ),
    "ticks": lambda random, count: 0.1 * random.normal(size=count),
}
SCHEDULES = {
    "regular": lambda random, count: 10.0 * np.arange(count),
    "random": lambda random, count: np.cumsum(random.exponential(10, count)),
    "silence": lambda random, count: 10.0 * np.arange(count) + 500 * (np.arange(count) > count / 3),
}


def path(random, time, wander=0.0, white=0.0):
    """A clock's offset at rising times. The levels are in ppm, as a scenario has them."""
    gap = np.diff(time, prepend=time[0])
    change = 1e-6 * wander * np.sqrt(gap) * random.normal(size=len(time))
    rate = random.uniform(-3e-5, 3e-5) + np.cumsum(change) - change / 2
    spread = 1e-6 * np.sqrt(wander**2 * gap**3 / 12 + white**2 * gap)
    return random.uniform(-1, 1) + np.cumsum(rate * gap + spread * random.normal(size=len(time)))


def network(
    seed, links=((1, 0),), rows=100, tails="normal", schedule="regular", step=None, **levels
):
    """A log with `rows` on each link, and each clock's true offset from clock 0 at its end.

    `step` is a clock, the share of the rows that come before its step, and the step's size.
    """
    random, (i, j) = np.random.default_rng(seed), np.array(links).T
    time = SCHEDULES[schedule](random, rows)
    truth = np.array([path(random, time, **levels) for _ in range(np.max(links) + 1)])
    if step is not None:
        truth[step[0], int(step[1] * rows) :] += step[2]
    offset = (truth[i] - truth[j]).T.ravel() + NOISE * TAILS[tails](random, len(i) * rows)
    if tails == "ticks":
        offset = np.floor(offset * 32768) / 32768
    log = Offsets.from_arrays(
        np.tile(i, rows),
        np.tile(j, rows),
        offset,
        time=time.repeat(len(i)),
        nodes=range(len(truth)),
    )
    return log, truth[:, -1] - truth[0, -1]


def simulated_pair(seed, rows, interval, timestamp_noise, white_ppm, wander_ppm, loss=0.0):
    """The log of two of the simulator's own clocks: one's beacons, as the other stamps them."""
    model = ClockModel(interval, 1e-6 * white_ppm, 1e-6 * wander_ppm)
    model.timestamp_noise = timestamp_noise
    sender, receiver = (Clock(subkey(seed, k), offset=3.0 * k, skew=2e-5 * k) for k in (0, 1))
    heard = np.flatnonzero(np.random.default_rng(seed).random(rows) >= loss).tolist()
    sent = np.array([read(model, (), sender, k * interval) for k in heard])
    stamps = [timestamp(model, (), receiver, k * interval, subkey(seed + 1, k)) for k in heard]
    return Offsets.from_arrays(["b"] * len(sent), ["a"] * len(sent), stamps - sent, time=sent)


def wrapped(seed, nodes=6, rows=5):
    """A sparse log that wraps every millisecond, and the cost of the true clocks."""
    random, sigma, period = np.random.default_rng(seed), 1e-7, 1e-3
    links = [(i, j) for i in range(nodes) for j in range(i) if j == i - 1 or random.random() < 0.7]
    i, j = np.repeat(links, rows, axis=0).T
    time = random.uniform(0, 10 ** random.uniform(1, 3.6), len(i))
    offset, skew = random.uniform(0, period, nodes), random.uniform(-3e-5, 3e-5, nodes)
    noise = random.normal(size=len(i))
    measured = (offset[i] - offset[j] + (skew[i] - skew[j]) * time + sigma * noise) % period
    return Offsets.from_arrays(i, j, measured, sigma=sigma, time=time), float(noise @ noise)
