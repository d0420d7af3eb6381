import csv
import math
import re

import numpy as np
import pytest

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.offsets import Offsets
from netsync.formats.measurements import read_measurements


@pytest.mark.parametrize(
    ("heading", "unit", "kind", "expected"),
    [
        ("phase", None, Measurements, 90),
        ("phase_deg", None, Measurements, math.pi / 2),
        ("Phase (°)", "degrees", Measurements, math.pi / 2),
        ("phase", "deg", Measurements, math.pi / 2),
        ("offset [cycles]", None, Measurements, 180 * math.pi),
        ("offset", None, Offsets, 90),
        ("offset (us)", None, Offsets, 90e-6),
        ("Offset in µs", None, Offsets, 90e-6),
        ("offsetMs", None, Offsets, 90e-3),
        ("offset/ns", None, Offsets, 90e-9),
        ("offset (i-j)", "µs", Offsets, 90e-6),
        ("phase (ns)", None, Offsets, 90e-9),
    ],
)
def test_the_unit_scales_the_value_and_its_sigma(file, heading, unit, kind, expected):
    read = read_measurements(file(f"i,j,{heading},sigma\na,b,90,9\n"), unit=unit)
    assert type(read) is kind
    value = read.phase if kind is Measurements else read.offset.whole + read.offset.fraction
    assert value[0] == pytest.approx(expected, rel=1e-15, abs=0)
    assert read.weight[0] == pytest.approx(100 / expected**2, rel=1e-14)


def test_sigma_may_have_a_unit_of_its_own(file):
    read = read_measurements(file("i,j,offset_ms,sigma_us\na,b,1,2\n"))
    assert read.weight[0] == pytest.approx(2e-6**-2)


def test_only_phases_of_unstated_unit_can_look_like_degrees(file):
    def warns(text, **options):
        return "look like degrees" in " ".join(read_measurements(file(text), **options).notes)

    assert warns("i,j,phase\na,b,-170\n")
    assert not warns("i,j,phase\na,b,6.3\n")
    assert not warns("i,j,phase_rad\na,b,-170\n")
    assert not warns("i,j,phase\na,b,-170\n", unit="rad")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("# in microseconds\ni,j,offset\na,b,1\n", "mentions 'microseconds'"),
        ("i,j,offset\n#,,ms\na,b,1\n", "mentions 'ms'"),
        ("i,j,offset,Weigth\na,b,1,2\n", "'Weigth' is not read as weight or sigma"),
        ("i,j,offset,variance\na,b,1,2\n", "'variance' is not read as weight or sigma"),
    ],
)
def test_a_hint_of_an_unread_unit_or_weight_draws_a_warning(file, text, warning):
    assert warning in read_measurements(file(text)).notes[-1]


@pytest.mark.parametrize("word", ["microseconds", "Microsecond", "µs", "μs", "us"])
def test_the_unit_that_a_warning_suggests_is_the_one_mentioned(file, word):
    path = file(f"# offsets in {word}\ni,j,offset\na,b,10\n")
    suggested = re.search(r"--unit (\S+)", read_measurements(path).notes[-1])[1]
    assert read_measurements(path, unit=suggested).offset.floats() == pytest.approx([1e-5])


@pytest.mark.parametrize(
    ("heading", "cure"),
    [("Weigth", "weight=Weigth"), ("kappa", "weight=kappa"), ("variance", "its square root")],
)
def test_only_a_deviation_is_suggested_as_sigma(file, heading, cure):
    assert cure in read_measurements(file(f"i,j,offset,{heading}\na,b,1,2\n")).notes[-1]


def test_a_table_without_a_header_says_what_was_assumed(file):
    assert (
        "no header to say that its values are in rad" in read_measurements(file("a b 1")).notes[-1]
    )
    assert read_measurements(file("a b 5"), unit="ms").offset.fraction[0] == 0.005


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "me,you,delta,trust\na,b,0.5,3\n",
            {"i": "Me", "j": "you", "phase": "delta", "weight": "trust"},
        ),
        ("me,you,delta,trust\na,b,0.5,3\n", {"i": 1, "j": 2, "phase": 3, "weight": "4"}),
        ("rx,tx,phase,w\na,b,0.5,3\n", {"i": "rx", "j": "tx"}),
        ("a,b,0.5,3\n", {"weight": 4}),
        ("i,j,phase,offset,weight,sigma\na,b,0.5,1,3,1\n", {"phase": "phase", "sigma": ""}),
        ("i,j,delta,weight\na,b,500,3\n", {"phase": "delta (mrad)"}),
    ],
)
def test_columns_can_be_chosen_by_name_or_number(file, text, columns):
    read = read_measurements(file(text), columns=columns)
    assert (read.nodes, read.i[0], read.phase[0], read.weight[0]) == (["a", "b"], 0, 0.5, 3)


def test_repeated_and_reversed_rows_count_but_weightless_ones_do_not(file):
    read = read_measurements(
        file("i,j,phase,weight\na,b,1,2\nb,a,-1,3\na,b,1,4\na,b,1,0\na,b,1,\n")
    )
    assert (read.i.tolist(), read.weight.tolist(), read.link_count) == ([0, 1, 0], [2, 3, 4], 1)
    assert "Skipped 1 row of weight zero (line 5)." in read.notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("i,j,phase,offset\na,b,1,1\n", {}, "both 'phase' and 'offset'"),
        ("i,j,phase,weight,sigma\na,b,1,1,1\n", {}, "both 'weight' and 'sigma'"),
        ("i,j,phase,weight\na,b,1,-1\n", {}, "line 2, column 'weight': '-1' is negative"),
        ("i,j,phase,sigma\na,b,1,0\n", {}, "line 2.*must be above zero"),
        ("i,j,phase,sigma_us\na,b,1,1\n", {}, "not a unit for 'sigma'"),
        ("i,j,offset (jiffies)\na,b,1\n", {}, "no unit of time or angle"),
        ("i,j,offset_ticks\na,b,1\n", {}, "a count, not a time.*--tick"),
        ("i,j,offset_min\na,b,1\n", {}, "no unit of time or angle"),
        ("i,j,offset_us\na,b,1\n", {"unit": "ms"}, "contradicts the heading"),
        ("i,j,phase\na,b,1\n", {"unit": "degs."}, "Did you mean 'deg'"),
        ("i,j,phase\na,b,1\n", {"columns": {"wieght": "w"}}, "Did you mean 'weight'"),
        ("i,j,phase\na,b,1\n", {"columns": {"weight": "w"}}, "no column 'w'"),
        ("i,j,phase\na,b,1\n", {"columns": {"i": "i", "j": "i"}}, "named for two roles"),
        ("i,j,offset,unit\na,b,1,ms\n", {}, "a column of units is not read"),
        ("i,j,phase\na,b,\n", {}, "no row that can be used"),
    ],
)
def test_values_and_options_that_cannot_be_meant_are_refused(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_measurements(file(text), **options)


def test_the_seismic_offsets_are_read_as_the_csv_module_reads_them(data):
    path = data / "clocks" / "seismic-offsets.csv"
    read = read_measurements(path)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert (len(read.i), len(read.nodes)) == (383, 44)
    assert [read.nodes[i] for i in read.i] == [row["i"] for row in rows]
    for name, seconds in (("offset", read.offset), ("time", read.time)):
        expected = [float(row[name]) for row in rows]
        np.testing.assert_array_equal(seconds.whole + seconds.fraction, expected)


def test_the_d_of_a_phase_is_not_taken_for_days(file):
    path = file("i,j,phase(d),sigma(d)\na,b,170,10\n")
    with pytest.raises(InputError, match="could mean degrees or days"):
        read_measurements(path)
    rows = read_measurements(path, unit="deg")
    assert (*rows.phase, *rows.weight**-0.5) == pytest.approx(np.radians([170, 10]))
    assert read_measurements(path, unit="d").offset.whole.tolist() == [170 * 86_400]


def test_an_ip_address_is_a_name(file):
    rows = read_measurements(file("192.168.100.101 host 0.001\n192.0.2.7 host 0.002\n"), unit="s")
    assert rows.nodes == ["192.168.100.101", "host", "192.0.2.7"]


def test_the_command_leaves_a_role_out(file, cli):
    path = file("i,j,time,offset\na,ref,0,1.0\na,ref,10,1.2\n")
    finished = cli("solve", path, "--column", "time=")
    assert finished.status == 0
    assert "Left out the column 'time'" in finished.err
