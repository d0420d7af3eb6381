import math

import numpy as np
import pytest

from netsync.protocols import wire


def received(encoding, value):
    kind, parameters = type(encoding), encoding.parameters
    code = kind.to_code(value, *parameters)
    pattern = encoding.to_bits(code, encoding.bits)
    assert 0 <= pattern < 2**encoding.bits
    assert encoding.from_bits(pattern, encoding.bits) == code
    return kind.from_code(code, *parameters)


@pytest.mark.parametrize(
    ("encoding", "sent", "expected"),
    [
        (wire.Integer(8), [-1, 7, 300], [0, 7, 255]),
        (wire.Integer(8, signed=True), [-300, -7, 300], [-128, -7, 127]),
        (wire.WrappedInteger(8), [-1, 7, 300], [255, 7, 44]),
        (wire.FixedPoint(8, 0.5), [-99, 1.2, 1.3, math.inf], [-64, 1, 1.5, 63.5]),
        (wire.FixedPoint(64, 1.0), [-1e30, 1e30], [-(2.0**63), 2.0**63 - 2048]),
        (wire.WrappedFixedPoint(8, 0.5), [-64, 64, 65.1, 1281], [-64, -64, -63, 1]),
        (wire.WrappedFixedPoint(64, 1.0), [2.0**63, 2.0**64 + 4096], [-(2.0**63), 4096]),
        (wire.Angle(2), [0.7, 0.9, 3.0, 5.0], [0, math.pi / 2, -math.pi, -math.pi / 2]),
        (wire.Logarithmic(3, 1, 100), [0.4, 0.6, -3, 3.3, 1e9], [0, 1, -1, 10, 100]),
    ],
)
def test_values_worked_out_by_hand(encoding, sent, expected):
    assert [received(encoding, value) for value in sent] == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(("bits", "peer"), [(16, np.float16), (32, np.float32), (64, np.float64)])
def test_floats_round_as_numpy_rounds_them(bits, peer):
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 2.0 ** rng.uniform(-5 * bits, 5 * bits, 2000)
    values = np.append(values, [0, 65519, 65520, 2049, 2051, math.inf])
    with np.errstate(over="ignore"):
        expected = values.astype(peer).tolist()
    assert [received(wire.Float(bits), value) for value in values.tolist()] == expected


def test_counters_compare_across_their_wrap():
    assert [wire.counts_ahead(a, b) for a, b in [(2, 254), (254, 2), (7, 263)]] == [4, -4, 0]
    assert wire.counts_ahead(2, 254, 16) == -252


def test_a_wrapped_value_is_restored_from_a_rough_prediction():
    low_bits = received(wire.WrappedFixedPoint(8, 0.5), 86400.5)
    assert wire.unwrap(low_bits, 86400.5 + 60, 128) == 86400.5


@pytest.mark.parametrize(
    "declare",
    [
        lambda: wire.Float(24),
        lambda: wire.Integer(0),
        lambda: wire.FixedPoint(8, 0),
        lambda: wire.Logarithmic(8, 2, 1),
    ],
)
def test_an_impossible_encoding_is_refused(declare):
    with pytest.raises(ValueError, match=r"takes|needs"):
        declare()
