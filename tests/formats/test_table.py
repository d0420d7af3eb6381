"""The table reader, seen through measurements."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsync.core import limits
from netsync.core.errors import InputError
from netsync.formats.measurements import read_measurements
from netsync.formats.table import labels, rows
from netsync.formats.table.numbers import CellError, Notation, parse_block

ROWS = [("007", "NA", 0.5), ("NA", "b", -1.25), ("b", "007", 2.0)]
BODY = "007,NA,0.5\nNA,b,-1.25\nb,007,2\n"
CLEAN = "i,j,phase\n" + BODY


def rows_of(read):
    return [
        (read.nodes[i], read.nodes[j], phase)
        for i, j, phase in zip(read.i, read.j, read.phase, strict=True)
    ]


ORDINARY = {
    "no header": BODY,
    "no header, spaces, decimal commas": "007 NA 0,5\nNA b -1,25\nb 007 2,0\n",
    "no header, a title": "Measured on Monday morning\n\n" + BODY,
    "no final line end": CLEAN.strip(),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'i,j,phase\n007,NA,"0,5"\nNA,b,"-1,25"\nb,007,2\n',
    "tabs": CLEAN.replace(",", "\t"),
    "padding tabs": "i\tj\tphase\n" + BODY.replace(",", "\t\t"),
    "runs of spaces": "  i   j   phase [rad]\n" + BODY.replace(",", "    "),
    "spaces around commas": CLEAN.replace(",", " , "),
    "spaces around quotes": 'i,j,phase\n"007" , "NA" ,0.5\nNA,b,-1.25\nb,007,2\n',
    "markdown": "| i | j | phase |\n|---|---|--:|\n|007|NA|0.5|\n|NA|b|-1.25|\n|b|007|2|\n",
    "title": "Phase from i to j,,\nExported,2024-01-01,\n,,\n" + CLEAN,
    "title of header words": "phase from node to node\n" + CLEAN.replace(",", " "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": '# it\'s 5" wide\ni,j,phase\n% one\n"# two, too",,\n' + BODY + "// end\n",
    "comments after rows": CLEAN.replace("0.5", "0.5 # good, really").replace("25", "25 # ok"),
    "comments after spaced rows": CLEAN.replace(",", " ").replace("0.5", "0.5 #good one"),
    "a row commented out": CLEAN + "#b,NA,3\n",
    "header in a comment": "# made by hand\n# phase j i\n0.5 NA 007\n-1.25 b NA\n2 007 b\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "totals": CLEAN + "Total,7,1.25\n,,\n",
    "joined files": "i,j,phase\n007,NA,0.5\n\ufeffi,j,phase\nNA,b,-1.25\nb,007,2\n",
    "trailing separators": "i,j,phase\n" + BODY.replace("\n", ",\n"),
    "pandas index": ",i,j,phase\n0,007,NA,0.5\n1,NA,b,-1.25\n2,b,007,2\n",
    "notes of two lines": 'i,j,phase,note\n007,NA,0.5,"one,\ntwo"\nNA,b,-1.25\nb,007,2,\n',
    "typographic numbers": "i,j,phase\n007,NA,５e-1\nNA,b,−1.25\nb,007,+2.\n",
    "units in cells": "i,j,phase\n007,NA,0.5 rad\nNA,b,-1.25rad\nb,007,2 rad\n",
    **{
        header: f"{header}\n{BODY}"
        for header in [
            "SRC,DST,Phase",
            "source,target,phase_rad",
            "From Node,To Node,Phase (radians)",
            "nodeA,nodeB,phaseDiff",
            "a,b,φ",
        ]
    },
}


@pytest.mark.parametrize("text", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(file, text):
    assert rows_of(read_measurements(file(text))) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no rows"),
        ("i,j,phase\n", "a header but no rows"),
        ("i,j,phse\n" + BODY, "no column for 'phase'.*--column phase=NAME"),
        ("i,j,phase,phase\na,b,1,2\n", "could be 'phase'"),
        ("a,b,1,2\n", "no header, so the meaning of its 4 columns is unknown"),
        (CLEAN + "\n# x\na,b,NaN\n", "line 7, column 'phase': 'NaN' is not a number"),
        (CLEAN + "a,b,-inf\n", "line 5.*not a number"),
        (CLEAN + "a,b,1e999\n", "line 5.*too large"),
        (CLEAN + "a,b,1_0\n", "line 5.*not a number"),
        (CLEAN + "a,b,10²\n", "line 5.*not a number"),
        (CLEAN + "a,b,5 deg\n", "line 5.*unit belongs in the column's heading"),
        ("i,j,phase\n,,deg\n" + BODY, "line 2.*unit belongs in the column's heading"),
        (CLEAN + "a,b,0,5\n", "line 5.*4 cells, but the table has 3"),
        (CLEAN + "a;b;0.5\n", "line 5.*not separated as the other rows"),
        (CLEAN + '"a,b,1\nc,d,2\n', "line 5: a quote is not closed"),
        ('i,j,phase,note\na,b,1,"\nb,c,2,"\n', "line 2: a quote is not closed"),
        ('i,j,phase,note\na,b,1,"x\ny"\nb,c,?,\n', "line 4"),
        ("i j phase rssi\na b 1 -70\nb c -71\n", "line 3.*spaces do not show which is missing"),
        ("b,NA,3\n" + CLEAN, "line 1.*stands above the header"),
        ("i;j;phase\na;b;0,5\nb;c;1.234\n", "line 3.*decimal mark or a thousands mark"),
        ("i\tj\tphase\na\tb\t1,234\n", "line 2.*decimal mark or a thousands mark"),
        ("i,j,phase\na,#2,1\n#2,c,1\n", "line 3.*could begin a comment or be a name"),
        ("i,j,phase\n1,2.0,1\n2,3.0,1\n", "the nodes '2' and '2.0'"),
        ("i,j,phase\n10,2,1\n2,1E+01,1\n", "the nodes '10' and '1E\\+01'"),
        ("i,j,phase\n1,2,1\n2,NaN,1\n", "line 3, column 'j'.*a name was lost"),
        (CLEAN + "a,#REF!,1\n", "line 5, column 'j'.*a name was lost"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_place_and_cause(file, text, message):
    with pytest.raises(InputError, match=message):
        read_measurements(file(text))


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ('i,j,phase,weight\na,b,0.5,"1,234"\nb,c,1,"1,234,567.5"\n', [1234, 1234567.5]),
        ("i;j;phase;weight\na;b;0,5;1,234\nb;c;1;1.234,5\n", [1.234, 1234.5]),
        ("i;j;phase;weight\na;b;1;1,234\nb;c;1;2\n", [1.234, 2]),
        ("i;j;phase;weight\na;b;0,5;1\u00a0234,5\nb;c;1;1'000\n", [1234.5, 1000]),
        ("i;j;phase;weight\na;b;0.5;1.234\nb;c;1;2\n", [1.234, 2]),
    ],
)
def test_other_cells_settle_whether_a_mark_groups_thousands(file, text, weights):
    assert read_measurements(file(text)).weight.tolist() == weights


def test_aligned_columns_may_hold_single_spaces(file):
    read = read_measurements(file('from node  to node  phase\nRoom 1     Room 2   1\n"a b" c 2\n'))
    assert rows_of(read) == [("Room 1", "Room 2", 1), ("a b", "c", 2)]


def test_notes_say_what_was_left_out(file):
    text = "Lab\ni,j,phase,rssi\na,b,1,-70\nb,c,,-70\nc,,1,\nb,A,n/a,\n#a,c,1,\nb,b,0,\n"
    notes = " ".join(read_measurements(file(text)).notes)
    for part in [
        "Read 1 phase between 2 nodes",
        "'phase' is 'i' minus 'j', in rad",
        "Left out the column 'rssi'",
        "above the table: 'Lab'",
        "1 row marked as a comment (line 7)",
        "Skipped 3 rows without a value (lines 4, 5, 6)",
        "1 row from a node to itself (line 8)",
        "'a' and 'A' are read as different nodes",
        "2 nodes with no other row: 'c', 'A'",
    ]:
        assert part in notes


def test_an_accent_is_one_name_however_it_is_encoded(file):
    assert read_measurements(file("i,j,phase\né,b,1\nb,e\u0301,1\n")).nodes == ["é", "b"]


def test_a_long_table_keeps_its_rows_and_line_numbers_across_blocks(file, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", 50)
    monkeypatch.setattr(labels, "_BATCH_BLOCKS", 7)
    monkeypatch.setattr(labels, "_WORTH_PANDAS", 10)
    expected = [(f"n{k % 37}", f"m{k % 11}", k / 100) for k in range(300)]
    text = "i,j,phase,note\n" + "".join(f'{i},{j},{x},"a\nb"\n\n' for i, j, x in expected)
    assert rows_of(read_measurements(file(text))) == expected
    with pytest.raises(InputError, match="line 902,"):
        read_measurements(file(text + "a,b,x,\n"))


@pytest.mark.parametrize("separator", ",; \t")
def test_plain_blocks_and_irregular_ones_are_read_alike(file, monkeypatch, separator):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", 50)
    expected = [(f"n{k % 37}", f"m{k % 11}", k / 100) for k in range(300)]
    lines = ["i,j,phase", *(f"{i},{j},{x}" for i, j, x in expected)]
    lines[100:100] = ["a,b", "", "% x,y,1", "i,j,phase"]
    assert rows_of(read_measurements(file("\n".join(lines).replace(",", separator)))) == expected
    lines[50:50] = ["a,b", "c,d,1,1"]  # together, as many cells as two full rows
    with pytest.raises(InputError, match=r"line 52: .* has 4 cells"):
        read_measurements(file("\n".join(lines).replace(",", separator)))


@pytest.mark.parametrize("separator", ",; \t")
def test_quoted_names_are_read_alike_in_plain_blocks_and_others(file, monkeypatch, separator):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", 50)
    names = [f"n{k}" for k in range(40)] + ['5" rack', '"a"', f"a{separator}b", f'a"{separator}"b']
    chosen = np.random.default_rng(1).choice(names, 600).tolist()
    expected = [(name, "hub", k / 100) for k, name in enumerate(chosen)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("i", "j", "phase"), *expected])
    assert rows_of(read_measurements(file(text.getvalue()))) == expected


@pytest.mark.parametrize("form", ["%r", "%.3e", "%.25E", "%.0f", "%+.17g", "%030.20f", " %.9f "])
def test_numbers_are_rounded_as_python_rounds_them(form):
    doubles = np.random.default_rng(1).integers(2**63 - 2**53, size=2000).view(np.float64)
    cells = [form % value for value in [*doubles.tolist(), *(-doubles).tolist()]]
    _, values = parse_block("\0".join(cells), Notation("."), 0)
    assert values.tolist() == list(map(float, cells))


@pytest.mark.parametrize("cell", ["true", "[1]", '"1"', "1e999", "9" * 350, "1 2", "1e"])
def test_what_only_json_would_take_is_not_a_number(cell):
    with pytest.raises(CellError):
        parse_block(f"1\0{cell}", Notation("."), 0)


@pytest.mark.parametrize(("limit", "what"), [("MAX_LINKS", "rows"), ("MAX_NODES", "nodes")])
def test_a_table_past_a_limit_is_refused(file, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"3 {what} is past the limit of 2"):
        read_measurements(file(CLEAN))


NAMES = st.sampled_from(["007", "7x", "NA", "a", "b", "i", "to", "Zoë", "x y", 'q"', "1,5", "-3"])


@settings(max_examples=80)
@given(
    st.lists(st.tuples(NAMES, NAMES, st.floats(-7, 7)).filter(lambda r: r[0] != r[1]), min_size=1),
    st.sampled_from(",;\t |"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.permutations(range(4)),
    st.sampled_from(["", "Survey of the hall\n\n", "# a comment\n"]),
)
def test_what_the_csv_module_writes_is_read_exactly(
    tmp_path_factory, expected, separator, quoting, order, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    for row in [("src", "dst", "phase", "note"), *((*row, "as; it, was") for row in expected)]:
        cells = [
            repr(c).replace(".", "," if separator == ";" else ".") if type(c) is float else c
            for c in row
        ]
        writer.writerow([cells[index] for index in order])
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes((title + text.getvalue()).encode())
    assert rows_of(read_measurements(path)) == expected


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
        sheet["A4"].number_format = "000"
    book.save(path)
    return path


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    noon = datetime.datetime(2024, 1, 2, 12, 0, 0)
    table = [
        ["Survey"],
        [],
        ["i", "j", "offset", "time"],
        [7, "#1", 0.125, noon],
        ["#1", 2, 1.234, noon],
    ]
    read = read_measurements(workbook(tmp_path / "a.xlsx", about=[["By the lab"]], data=table))
    assert read.nodes == ["007", "#1", "2"]
    np.testing.assert_array_equal(read.offset.whole + read.offset.fraction, [0.125, 1.234])
    assert read.time.whole.tolist() == [noon.replace(tzinfo=datetime.UTC).timestamp()] * 2
    with pytest.raises(InputError, match=r"sheet 'data', line 6, column 'offset'"):
        read_measurements(workbook(tmp_path / "b.xlsx", data=[*table, [1, 2, "#DIV/0!", noon]]))
    with pytest.raises(InputError, match=r"could be in .*'monday' and .*'tuesday'"):
        read_measurements(workbook(tmp_path / "c.xlsx", monday=table, tuesday=table))


def test_a_workbooks_numbers_do_not_settle_the_comma_in_a_text_cell(tmp_path):
    cells = [["i", "j", "offset"], ["a", "b", 0.5], ["a", "b", "1,500"], ["a", "b", 2.5]]
    with pytest.raises(InputError, match="decimal mark or a thousands mark"):
        read_measurements(workbook(tmp_path / "a.xlsx", data=cells))
