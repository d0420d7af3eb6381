import statistics

import numpy as np
import pytest

from netsync.protocols.clocks import ftsp
from netsync.protocols.clocks.election import Message
from netsync.protocols.clocks.line import estimate
from netsync.protocols.clocks.regression import Settings, is_synchronized
from netsync.protocols.interface import Link
from tests.benchmarks.clock_harness import measure
from tests.protocols.clocks.networks import simulate

SETTINGS = Settings(interval=10.0)


def hear(node, sequence, offset=7.0, root=0):
    now = 10.0 * sequence
    message = Message(received_at=now, root=root, sequence=sequence, time=now + offset)
    ftsp.on_message(SETTINGS, node, Link(), message, now)


def sends(node):
    return ftsp.on_timer(SETTINGS, node, [], 0.0)[0]


def test_a_node_sends_from_three_entries_and_is_synchronized_from_four():
    node, states = ftsp.Node(id=5), []
    for sequence in range(1, 5):
        hear(node, sequence)
        states.append((sends(node), is_synchronized(node)))
    assert states == [(False, False), (False, False), (True, False), (True, True)]


def test_its_time_is_the_least_squares_line_through_the_last_eight_entries():
    node, times = ftsp.Node(id=5), 10.0 * np.arange(1, 14)
    offsets = 7 + 2e-5 * times + 1e-6 * np.random.default_rng(0).normal(size=13)
    for sequence, offset in enumerate(offsets, 1):
        hear(node, sequence, offset)
    expected = 150 + np.polyval(np.polyfit(times[-8:], offsets[-8:], 1), 150)
    assert estimate(SETTINGS, node, 150) == pytest.approx(expected, abs=1e-12)


def test_old_sequence_numbers_and_higher_roots_are_ignored():
    node = ftsp.Node(id=5)
    hear(node, 4, root=1)
    for sequence, root in ((4, 1), (3, 1), (9, 2)):
        hear(node, sequence, offset=99.0, root=root)
    assert (node.root, node.entries, estimate(SETTINGS, node, 0)) == (1, 1, 7.0)


def test_after_five_silent_periods_it_claims_root_and_ignores_others_for_four():
    node, roots = ftsp.Node(id=5), []
    hear(node, 1)
    for _ in range(6):
        sends(node)
        roots.append(node.root)
    for _ in range(4):
        hear(node, 2)
        roots.append(node.root)
        sends(node)
    assert roots == [0] * 5 + [5] * 4 + [0]


def test_the_fourth_wild_entry_in_a_row_clears_the_table():
    node = ftsp.Node(id=5)
    for sequence, offset in enumerate([7.0] * 5 + [8.0] * 3 + [7.0] + [8.0] * 3, 1):
        hear(node, sequence, offset)
    assert estimate(SETTINGS, node, 0) == 7.0
    hear(node, 13, 8.0)
    assert (node.entries, estimate(SETTINGS, node, 0)) == (1, 8.0)


def test_on_a_line_the_error_grows_much_faster_than_the_hops():
    errors = simulate("ftsp", "path", 17, 20_000).hops["rms_error_seconds"]
    assert errors[15] > 2 * 16 * errors[0]
    assert errors[15] / errors[7] > 1.5 * errors[7] / errors[3]  # no power law does this


def test_each_node_draws_its_period_once_from_the_authors_range():
    periods = []
    for key in range(2000):
        ftsp.on_start(SETTINGS, node := ftsp.Node(key=key), [], 0.0)
        first, second = (ftsp.on_timer(SETTINGS, node, [], 0.0)[1] for _ in range(2))
        assert first == second
        periods.append(first)
    assert (min(periods), max(periods)) == (10 * 896 / 1024, 10 * 1151 / 1024)


def test_on_the_grid_it_has_the_error_that_a_separate_program_found():
    assert measure("10×10 grid", {"protocol.name": "ftsp"}).rms == pytest.approx(9.4, rel=0.08)


def chained_regressions(seed, loss, nodes=10, rounds=400):
    """FTSP on a line with nothing else: the RMS error, in units of the timestamps' noise."""
    random = np.random.default_rng(seed)
    periods, sequence = random.uniform(0.875, 1.125, nodes), np.zeros(nodes)
    tables, lines, variances = [[] for _ in periods], np.zeros((nodes, 2)), []
    beacons = [
        (time, k)
        for k, period in enumerate(periods[:-1])
        for time in np.arange(period * random.random(), rounds, period).tolist()
    ]
    for count, (time, k) in enumerate(sorted(beacons)):
        sequence[0] += k == 0
        sends = k == 0 or len(tables[k]) >= 3
        if sends and sequence[k] > sequence[k + 1] and random.random() >= loss:
            sequence[k + 1] = sequence[k]
            tables[k + 1].append((time, lines[k] @ (time, 1) + random.normal()))
            if len(tables[k + 1]) > 1:
                lines[k + 1] = statistics.linear_regression(*zip(*tables[k + 1][-8:], strict=True))
        if time > rounds / 2 and count % nodes == 0:
            variances.append(np.var(lines @ (time, 1)))
    return np.sqrt(np.mean(variances))


@pytest.mark.parametrize("loss", [0, 0.2])
def test_the_error_on_a_line_is_that_of_chained_regressions(loss):
    keys = {"protocol.name": "ftsp", "clocks.tick": 0, "clocks.wander_ppm": 0, "links.loss": loss}
    keys["protocol.options.root_timeout"] = 30  # the bare chain holds no elections
    expected = np.median([chained_regressions(seed, loss) for seed in range(24)])
    error = measure({"kind": "path", "nodes": 10}, keys, range(24), intervals=(200, 200)).rms
    assert error == pytest.approx(expected, rel=0.2)
