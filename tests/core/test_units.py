import pytest

from netsync.core.errors import InputError
from netsync.core.units import format_time, parse_time


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [
        ("5ms", 0.005),
        ("5 µs", 5e-6),
        ("5\N{NO-BREAK SPACE}\N{GREEK SMALL LETTER MU}s", 5e-6),
        ("1e-3", 0.001),
        (1e-3, 0.001),
        ("0.125 us", 1.25e-7),
        ("1.5 h", 5400),
        (" 2 Days ", 172800),
    ],
)
def test_times_are_read_exactly(typed, seconds):
    assert parse_time(typed) == seconds


@pytest.mark.parametrize("typed", ["5 m", "soon", "", "1,5 s", "nan", "1e999", True, [1]])
def test_anything_else_is_refused(typed):
    with pytest.raises(InputError, match="is not a time"):
        parse_time(typed)


def test_times_are_shown_in_a_fitting_unit():
    shown = [format_time(seconds) for seconds in (0, 1200, 0.99999, 0.0123, 4.5e-7)]
    assert shown == ["0 s", "1,200 s", "1 s", "12.3 ms", "450 ns"]
