from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsync.core.errors import InputError
from netsync.formats.measurements import read_measurements
from netsync.formats.table.numbers import Notation
from netsync.formats.table.times import parse_seconds

NOON = 1_706_702_400  # 2024-01-31T12:00:00Z


def read_times(file, *cells, heading="time"):
    return read_measurements(
        file(f"i;j;offset;{heading}\n" + "".join(f"a;b;0;{c}\n" for c in cells))
    )


@given(
    st.lists(st.integers(-(10**19), 10**19), min_size=1, max_size=5)
    | st.lists(st.integers(10**18, 2 * 10**19), min_size=1, max_size=5),
    st.sampled_from(
        [(9, Fraction(1)), (6, Fraction(1, 1000)), (0, Fraction(1, 10**9)), (12, Fraction(60))]
    ),
    st.sampled_from("fe"),
)
def test_seconds_match_exact_arithmetic_to_a_picosecond(counts, scale, style):
    places, unit = scale
    cells = [format(Decimal(count).scaleb(-places), style) for count in counts]
    seconds = parse_seconds(["\0".join(cells)], Notation("."), unit)
    for cell, whole, fraction in zip(cells, seconds.whole, seconds.fraction, strict=True):
        assert whole % 1 == 0
        assert abs(fraction) < 1
        assert abs(Fraction(whole) + Fraction(fraction) - Fraction(cell) * unit) < 1e-12


@pytest.mark.parametrize(
    ("heading", "cell", "fraction"),
    [
        ("time", "1706702400.123456789", 0.123456789),
        ("time", "1706702400,123456789", 0.123456789),
        ("time", "1706702399.99999999999999999999", 0),
        ("timestamp_ns", "1706702400123456789", 0.123456789),
        ("time", "2024-01-31T12:00:00.123456789", 0.123456789),
        ("time (UTC)", "2024-01-31 12:00:00,5", 0.5),
        ("time", "2024-01-31T14:00:00.000000001+02:00", 1e-9),
        ("time", "2024-01-31T07:00:00-0500", 0),
        ("time", "2024-01-31 12:00:00 UTC", 0),
        ("date", "2024/01/31 12:00", 0),
        ("date", "31.01.2024 12:00", 0),
        ("date", "31/01/2024 12:00", 0),
        ("date", "1/31/2024 12:00:00 PM", 0),
    ],
)
def test_times_keep_their_nanoseconds(file, heading, cell, fraction):
    time = read_times(file, cell, "", heading=heading).time
    assert (time.whole.tolist(), time.fraction.tolist()) == ([NOON], [fraction])


def test_a_date_and_its_time_are_one_cell_among_spaces(file):
    read = read_measurements(file("i j time offset\na b 2024-01-31 12:00:00 1\n"))
    assert (read.time.whole[0], read.offset.whole[0]) == (NOON, 1)


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("time", ["01/02/2024"], "day first or month first"),
        ("time", ["13/02/2024", "02/13/2024"], "day first or month first"),
        ("time", ["2024-01-31", "2024-02-30"], "line 3.*not a date"),
        ("time", ["2024-01-31", "now"], "line 3.*not a date"),
        ("time", ["12:00:00"], "not a date"),
        ("time", ["2024-01-31T12:00Z", "2024-01-31T12:00"], "line 3.*no time zone"),
        ("time", ["1706702400000"], "cannot be seconds"),
        ("time (s)", ["1e300"], "too large"),
        ("date", ["5322.5"], "count of days"),
        ("slot", ["5"], "a count, not a time"),
    ],
)
def test_doubtful_times_are_refused(file, heading, cells, message):
    with pytest.raises(InputError, match=message):
        read_times(file, *cells, heading=heading)


def test_times_that_could_be_spreadsheet_days_draw_a_warning(file):
    assert "count of days" in read_times(file, 45322.5, 45330).notes[-1]
    assert len(read_times(file, 45322.5, 45330, heading="time (s)").notes) == 1
    assert len(read_times(file, 0, 45330).notes) == 1
