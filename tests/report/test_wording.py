import math

import pytest

from netsync.report.wording import Unit, number, span


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1, "0.100"),
        (0.09996, "0.100"),
        (1234.4, "1,234"),
        (-2.5e-7, "−2.50×10⁻⁷"),
        (0.0, "0"),
        (None, "–"),
        (math.inf, "–"),
    ],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_times_take_the_unit_that_suits_them():
    assert [Unit.of_time(t)(t) for t in (3.5e-7, 2e-3, 4e-11)] == [
        "0.350 µs",
        "2.00 ms",
        "0.0400 ns",
    ]


def test_a_span_skips_what_is_absent():
    assert (span([2, math.nan, 1]), span([1, 1.0001])) == ("1.00 to 2.00", "1.00")
