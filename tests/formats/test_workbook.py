"""What a workbook's cells show, and formulas that show nothing yet."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

from netsync import InputError, read_measurements
from netsync.formats.graphs.topology import read_topology


def workbook(rows, formats=(), replacing=None):
    """`formats` are those of the last column. `replacing` edits the file's XML."""
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for row, number_format in enumerate(formats, 2):
        book.active.cell(row, len(rows[0])).number_format = number_format
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
            for old, new in (replacing or {}).items():
                text = text.replace(old, new)
            target.writestr(name, text)
    return edited.getvalue()


@pytest.mark.parametrize(
    ("heading", "values", "formats"),
    [
        ("loss (%)", (0.3, 0.4), ("0%", "0.00%")),
        ("loss", (0.3, 0.4), ("0%", "[Red]0.0%_);(0.0%)")),
        ("loss (%)", (0.3, 40), ("0%", "General")),
        ("loss", (0.3, 0.4), ("0%", "General")),
        ("loss (%)", (30, 40), ('0"%"', "0\\%")),
        ("loss", (30, 40), ('0" %"', "0\\%")),
    ],
)
def test_a_percentage_is_divided_by_100_once(file, heading, values, formats):
    rows = [["src", "dst", heading], ["a", "b", values[0]], ["b", "c", values[1]]]
    delivery = read_topology(file(workbook(rows, formats))).delivery
    assert delivery[:, 0] == pytest.approx([0.7, 0.6])


def test_a_weight_that_is_shown_as_a_percentage_keeps_its_value(file):
    rows = [["i", "j", "phase", "weight"], ["a", "b", 1, 0.5]]
    assert read_measurements(file(workbook(rows, ["0%"]))).weight.tolist() == [0.5]


@pytest.mark.parametrize("heading", ["phase", "phase (deg)"])
def test_a_unit_that_only_the_format_shows_is_read(file, heading):
    rows = [["i", "j", heading], ["a", "b", 3], ["b", "c", 1e-7]]
    read = read_measurements(file(workbook(rows, ["0°", '0.0 "°"'])))
    assert read.phase == pytest.approx(np.radians([3, 1e-7]))


FORMULAS = [["i", "j", "phase", "sigma"], ["a", "b", 1, 0.5], ["b", "c", 2, "=1/2"]]
SAVED_BY_EXCEL = {'fullCalcOnLoad="1"': ""}


@pytest.mark.parametrize("replacing", [None, SAVED_BY_EXCEL, {"<v/>": "<v>0</v>"}])
def test_a_formula_that_was_never_calculated_is_refused(file, replacing):
    with pytest.raises(InputError, match=r"line 3, column 'sigma'.*Open the workbook"):
        read_measurements(file(workbook(FORMULAS, replacing=replacing)))


@pytest.mark.parametrize(
    "rows",
    [
        [["i", "j", "phase"], ["a", "=A2", 1]],
        [["i", "j", "phase", '="sigma"'], ["a", "b", 1, 2]],
        [["a", "b", "=1"], ["c", "d", "=2"]],
    ],
)
def test_so_is_one_for_a_name_or_a_heading(file, rows):
    with pytest.raises(InputError, match="never calculated"):
        read_measurements(file(workbook(rows)))


def test_a_formula_is_harmless_once_calculated_or_in_an_unused_column(file):
    rows = [["i", "j", "phase"], ["a", "b", 1], ["b", "c", "=1-1"]]
    zero = SAVED_BY_EXCEL | {"<v/>": "<v>0</v>"}
    assert read_measurements(file(workbook(rows, replacing=zero))).phase.tolist() == [1, 0]
    no_text = SAVED_BY_EXCEL | {'r="C3"': 'r="C3" t="str"'}
    assert read_measurements(file(workbook(rows, replacing=no_text))).phase.tolist() == [1]
    assert len(read_measurements(file(workbook(FORMULAS)), columns={"sigma": ""}).phase) == 2
