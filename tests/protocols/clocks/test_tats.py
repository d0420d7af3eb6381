import numpy as np
import pytest

from tests.benchmarks.clock_harness import errors_over_time
from tests.benchmarks.clock_published import worst_error_on_the_published_line
from tests.protocols.clocks.networks import scenario


def bias(name, kind, nodes, settings=()):
    keys = scenario(name, kind, nodes, 6000, {"nominal_delay": 0}, links={"delay": "20 us"})
    return errors_over_time(keys, {"protocol.table_size": 16, **dict(settings)})[1].mean(axis=0)


def test_it_removes_an_unknown_delay_that_biases_pulsesync():
    assert bias("pulsesync", "path", 8) == pytest.approx(-20e-6 * np.arange(8), abs=0.5e-6)
    assert bias("tats", "path", 8) == pytest.approx(0, abs=0.5e-6)


def test_every_child_of_a_hub_gets_its_turn_also_under_loss():
    assert bias("tats", "star", 12, {"links.loss": 0.3}) == pytest.approx(0, abs=0.5e-6)


def test_a_long_holding_time_is_not_taken_for_delay():
    # Frames wait for 0.3 s after they are stamped, often longer than the field can tell.
    assert bias("tats", "path", 4, {"links.jitter": 0.3}) == pytest.approx(0, abs=0.5e-6)


def test_on_the_published_line_it_is_near_the_authors_figure():
    assert worst_error_on_the_published_line("tats", seed=1) == pytest.approx(0.21e-6, rel=0.5)
