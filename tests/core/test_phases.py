import numpy as np
import pytest

from netsync.core.phases import aligned_errors, wrap


def test_wrapping_keeps_the_digits_of_small_angles():
    assert wrap(np.array([1e-20, -1e-12])).tolist() == [1e-20, -1e-12]
    assert wrap(np.array([7.0, -4.0])) == pytest.approx([7 - 2 * np.pi, 2 * np.pi - 4])


def test_each_component_has_its_own_rotation_taken_out():
    truth = np.array([0.0, 3.0, -3.0, 1.0])
    errors = np.array([0.1, -0.1, 0.2, -0.2])
    phases = wrap(truth + errors + [3.1, 3.1, -1.0, -1.0])
    assert aligned_errors(phases, truth, np.array([0, 0, 1, 1])) == pytest.approx(errors)
