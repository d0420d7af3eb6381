import math

import numpy as np
import pytest

from netsync.core.errors import InputError
from netsync.formats.output.files import write_table
from netsync.formats.phases import read_phases


def test_phases_come_in_the_order_of_the_nodes(file):
    phases = read_phases(file("Node;Phase (deg)\n2;90\n(0, 1);-45,0\n"), [(0, 1), 2])
    assert phases.tolist() == [-math.pi / 4, math.pi / 2]


def test_a_table_that_netsync_wrote_reads_back_exactly(tmp_path):
    nodes = ["=1+1", "'=1+1", "#1", "# 2", "%a", "//b", "-5", "-x", "007", "NA", 'a,"b"', "node"]
    nodes += ["a;b", "a|b", "a\nb", " c ", "---", "```", "Room # 2", "Room", (1, "a"), "Total"]
    phases = np.random.default_rng(1).uniform(-3, 3, len(nodes))
    write_table(tmp_path / "phases.csv", {"node": nodes, "phase": phases, "offset": phases / 7})
    np.testing.assert_array_equal(read_phases(tmp_path / "phases.csv", nodes), phases)


def test_phases_that_look_like_degrees_draw_a_warning(file):
    with pytest.warns(UserWarning, match="look like degrees"):
        read_phases(file("a 0\nb 120\n"), "ab")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,phase\na,1\n", r"no phase for 1 node \('b'\)"),
        ("node,phase\na,1\nb,\n", r"no phase for 1 node \('b'\)"),
        ("node,phase\na,1\nc,1\n", r"1 node that the measurements lack \('c'\)"),
        ("node,phase\na,1\nb,1\na,2\n", "line 4.*already has a phase"),
        ("node,phase,offset\na,,1\nb,,2\n", "--period"),
        ("node,phase_us\na,1\nb,2\n", "not a unit for 'phase'"),
    ],
)
def test_phases_that_do_not_match_the_nodes_are_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_phases(file(text), ["a", "b"])


def test_nodes_without_measurements_are_left_out_with_a_note(file):
    with pytest.warns(UserWarning, match=r"1 node that the measurements lack \('c'\)"):
        assert read_phases(file("node,phase\na,1\nc,3\nb,2\n"), "ab").tolist() == [1, 2]


def test_nodes_with_the_same_text_cannot_be_matched(file):
    with pytest.raises(InputError, match="same text"):
        read_phases(file("node,phase\n1,0\n"), [1, "1"])
