"""Every figure that was measured with ns-3's `lr-wpan`, on the same radio."""

import csv

import numpy as np
import pytest

from tests.radio.traffic import NS3_RADIO, placed, started, traffic_until

BATCHES = 10
# ns-3 forgets an interferer that ends inside a frame, and its assessment misses a frame that ends
# within it. Mending both lowers its delivery shares by up to this, and its grid's count by 2%.
ITS_FAULTS = 0.013


def rows(data, name):
    with (data / "radio" / f"ns3-{name}.csv").open() as file:
        found = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert found
    return found


def batches(engine, seconds):
    """The growth of each total in equal spans of time, whose scatter gives a standard error."""
    totals = []
    for batch in range(BATCHES):
        traffic = traffic_until(engine, seconds * (batch + 1) / BATCHES)
        names = ("broadcasts", "deliveries", "accesses", "access_time")
        sums = [getattr(traffic, name).sum() for name in names]
        totals.append([*sums, traffic.losses["access_failure"], traffic.deliveries[1]])
    names = ("offered", "delivered", "sent", "waited", "failed", "delivered_to_second")
    return dict(zip(names, np.diff(totals, axis=0, prepend=0).T, strict=True))


def assert_matches(ours, row, column, *, lower_by=0.0, higher_by=0.0):
    error = np.hypot(ours.std(ddof=1) / np.sqrt(BATCHES), row.get(f"{column}_se"))
    difference = ours.mean() - row[column]
    assert -4 * error - lower_by <= difference <= 4 * error + higher_by, (row, ours.mean())


def test_one_link(data, tmp_path):
    for row in rows(data, "one-link"):
        topology = placed(tmp_path, [(0, 0), (row["distance_m"], 0)], min_delivery=0)
        options = {"rate": 10, "payload": int(row["payload_bytes"]), "silent": 1}
        count = batches(started(topology, NS3_RADIO, **options), 2000)
        assert_matches(count["delivered"] / count["sent"], row, "delivery")


def test_contention(data, tmp_path):
    for row in rows(data, "contention"):
        nodes = int(row["nodes"])
        circle = 5 * np.exp(2j * np.pi * np.arange(nodes) / nodes)
        topology = placed(tmp_path, zip(circle.real, circle.imag, strict=True))
        engine = started(topology, NS3_RADIO, rate=row["rate_hz"])
        count = batches(engine, 40_000 / nodes / row["rate_hz"])
        pair_delivery = count["delivered"] / count["offered"] / (nodes - 1)
        assert_matches(pair_delivery, row, "pair_delivery", lower_by=ITS_FAULTS)
        failed = count["failed"] / count["offered"]
        assert_matches(failed, row, "access_failure_share", higher_by=ITS_FAULTS)
        assert_matches(1000 * count["waited"] / count["sent"], row, "access_delay_ms")


def test_hidden_senders(data, tmp_path):
    for row in rows(data, "hidden"):
        topology = placed(tmp_path, [(-row["left_m"], 0), (0, 0), (row["right_m"], 0)])
        rate = row["rate_hz_each_outer"]
        count = batches(started(topology, NS3_RADIO, rate=rate, silent=1), 40_000 / rate)
        share = count["delivered_to_second"] / count["offered"]
        assert_matches(share, row, "delivery_middle", lower_by=ITS_FAULTS)


@pytest.mark.parametrize("min_delivery", [0.001, 0.5])
def test_the_grid(data, min_delivery):
    for row in rows(data, "grid"):
        topology = {"kind": "grid", "spacing": row["spacing_m"], "min_delivery": min_delivery}
        count = batches(started(topology, NS3_RADIO, rate=row["rate_hz"]), 400 / row["rate_hz"])
        column = "deliveries_per_offered"
        assert_matches(
            count["delivered"] / count["offered"], row, column, lower_by=0.02 * row[column]
        )
