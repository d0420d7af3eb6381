import csv
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsync.core.errors import InputError
from netsync.formats.output.files import read_saved_table, write_json, write_table, write_text


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    labels = ["=1+1", "+a", "-a", "@a", "\t=1", "-5", -5, "'a"]
    values = [-0.1, None, np.nan, np.float64(1e-300), np.int64(3), True, 1 / 3, -2]
    write_table(tmp_path / "t.csv", {"node": labels, "value": values})
    with (tmp_path / "t.csv").open(newline="") as file:
        nodes, cells = zip(*csv.reader(file), strict=True)
    assert nodes == ("node", "'=1+1", "'+a", "'-a", "'@a", "'\t=1", "-5", "-5", "'a")
    assert cells == ("value", "-0.1", "", "", "1e-300", "3", "true", "0.3333333333333333", "-2")


@settings(max_examples=60)
@given(st.lists(st.tuples(st.text("='-+@#1e.,\" \n\rNAé"), st.floats()), min_size=1))
def test_a_saved_table_reads_back_exactly(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    labels, values = zip(*rows, strict=True)
    write_table(path, {"node": labels, "value": np.array(values)})
    table = read_saved_table(path)
    assert table["node"].tolist() == list(labels)
    np.testing.assert_array_equal(table["value"], values)


def test_saved_columns_keep_their_types(tmp_path):
    columns = {"i": ["007", "1"], "seed": [2**62 + 1, 1], "on": [True, False], "kind": ["NA", "=x"]}
    write_table(tmp_path / "t.csv", columns)
    assert read_saved_table(tmp_path / "t.csv").to_dict("list") == columns


def test_a_missing_or_damaged_saved_table_is_refused(tmp_path, file):
    for path in (tmp_path / "absent.csv", file("a,b\n1,2,3\n"), file("", "empty")):
        with pytest.raises(InputError, match=path.name):
            read_saved_table(path)


def test_json_takes_numpy_values_but_no_nan(tmp_path):
    write_json(tmp_path / "a.json", {"n": np.int64(3), "x": np.array([0.1]), "gap": None})
    with pytest.raises(ValueError, match="not JSON compliant"):
        write_json(tmp_path / "a.json", {"x": np.nan})
    assert json.loads((tmp_path / "a.json").read_text()) == {"n": 3, "x": [0.1], "gap": None}


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "a.txt", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"a\.txt cannot be written: No space left"):
        write_text(tmp_path / "a.txt", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
