import pytest

from netsync import InputError, read_measurements
from netsync.formats.graphs.topology import read_topology
from netsync.formats.mobility.traces import read_mobility


@pytest.mark.parametrize("read", [read_measurements, read_topology, read_mobility])
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "a Git LFS pointer"),
        ("\n<!DOCTYPE html>\n<html></html>", "a web page"),
        ("{\\rtf1\\ansi\n a b\\\nb c}", "rich text"),
        ("%PDF-1.4\n1 0 obj\n", "a PDF document"),
        ('seed = 1\n[topology]\nkind = "ring"\n', "a scenario"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", "a DIMACS file"),
        (" (1.0e+00+0.0e+00j)  (5.0e-01-5.0e-01j)\n" * 2, "a complex matrix"),
    ],
)
def test_a_file_of_another_kind_is_called_by_its_name(file, read, text, kind):
    with pytest.raises(InputError, match=f"input.dat is {kind}"):
        read(file(text))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("<graphml><graph/></graphml>", "topology.path"),
        ("0 1 0 1\n1 0 1 0\n" * 2, "only as a topology"),
        ("graph [\n node [ id 1 ]\n]", "topology.path"),
        ('{"nodes": [], "links": []}', "topology.path"),
        ("$node_(0) set X_ 1\n$node_(0) set Y_ 2\n", "mobility.path"),
    ],
)
def test_a_file_for_another_purpose_is_sent_to_its_key(file, text, key):
    with pytest.raises(InputError, match=key):
        read_measurements(file(text))


def test_a_line_of_json_above_a_table_is_a_title(file):
    assert read_measurements(file('{"site": "hall"}\ni,j,phase\na,b,1\n')).nodes == ["a", "b"]
