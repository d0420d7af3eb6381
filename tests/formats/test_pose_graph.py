import numpy as np
import pytest

from netsync.core.errors import InputError
from netsync.formats.graphs.topology import read_topology
from netsync.formats.measurements import read_measurements

EDGE = "EDGE_SE2 10 2 1 0 0.25 1 0 0 1 0 7\n"


def test_an_edge_is_the_heading_of_its_second_pose_minus_that_of_its_first(file):
    text = "# a robot\nVERTEX_SE2 99 0 0 0\nFIX 2\n\nVERTEX_XY 5 1 1\nEDGE_SE2_XY 2 5 1 1 1 0 1\n"
    read = read_measurements(file(text + EDGE.replace("\n", " # odometry\n")))
    assert read.nodes == ["2", "10", "99"]
    assert (read.i[0], read.j[0], read.phase[0], read.weight[0]) == (0, 1, 0.25, 7)
    assert "1 FIX line, 1 VERTEX_XY line, 1 EDGE_SE2_XY line" in read.notes[1]
    assert read.notes[2] == "Kept 1 node without a link: '99'."


@pytest.mark.parametrize("information", ["1 0 1 7 0 0", "1 0 0 1 0 7", "4 1 4 7 -1 1"])
def test_the_order_of_edge2_is_the_one_that_gives_an_information_matrix(file, information):
    assert read_measurements(file(f"EDGE2 0 1 1 0 0.5 {information}\n")).weight[0] == 7


def test_where_both_orders_are_possible_the_user_chooses(file):
    path = file("EDGE2 0 1 1 0 0.5 9 0 2 7 0 3\n")
    with pytest.raises(InputError, match="--column weight=10"):
        read_measurements(path)
    assert read_measurements(path, columns={"weight": "10"}).weight[0] == 7
    assert read_measurements(path, columns={"weight": "12"}).weight[0] == 3
    assert read_topology(path).link_count == 1


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (EDGE + EDGE[:-3], {}, "line 2: EDGE_SE2 needs"),
        (EDGE + EDGE.replace("0.25", "nan"), {}, "line 2: NaN"),
        (EDGE + EDGE.replace("7", "0"), {}, "line 2: the heading's weight"),
        (EDGE + EDGE[3:], {}, "line 2: 'E_SE2' begins no g2o"),
        ("VERTEX3 0 0 0 0 0 0 0\n", {}, "3D pose graph"),
        ("VERTEX_SE2 0 0 0 0\n", {}, "no EDGE_SE2"),
        (EDGE, {"unit": "deg"}, "headings are radians"),
        (EDGE, {"columns": {"i": "a"}}, "no columns to choose"),
    ],
)
def test_a_broken_pose_graph_is_refused(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_measurements(file(text), **options)


@pytest.mark.parametrize(
    ("name", "nodes", "weight_field"),
    [
        ("CSAIL.g2o", 1045, 12),
        ("MIT.g2o", 808, 12),
        ("kitti_00.g2o", 4541, 12),
        ("kitti_08.g2o", 4071, 12),
        ("intel.g2o", 1728, 12),
        ("manhattan.g2o", 3500, 12),
        ("city10000.g2o", 10000, 12),
        ("noisyToyGraph.txt", 4, 12),
        ("w100.graph", 100, 10),
    ],
)
def test_public_pose_graphs_load_with_every_edge(data, name, nodes, weight_field):
    path = data / "pose-graphs" / name
    read = read_measurements(path)
    lines = [line for line in path.read_text().splitlines() if line.startswith("EDGE")]
    expected = np.loadtxt(lines, usecols=(2, 1, 5, weight_field - 1), unpack=True)
    ids = np.array(read.nodes, float)
    assert len(ids) == nodes
    np.testing.assert_array_equal([ids[read.i], ids[read.j], read.phase, read.weight], expected)


def test_the_public_3d_pose_graph_is_refused(data):
    for read in (read_measurements, read_topology):
        with pytest.raises(InputError, match="3D pose graph"):
            read(data / "pose-graphs" / "tinyGrid3D.g2o")


@pytest.mark.parametrize("matrix", ["0.01 0 0 0.01 0 0.0001", "10 0 0 10 0 100"])
def test_odometry_lines_hold_a_covariance_or_a_square_root_of_the_information(file, matrix):
    text = f"ODOMETRY 0 1 1 0 0.1 {matrix}\nLANDMARK 1 5 2 1 0.4 0 0.4\n"
    rows = read_measurements(file(text))
    assert (rows.nodes[rows.i[0]], *rows.phase, *rows.weight) == ("1", 0.1, 10_000)
    with pytest.raises(InputError, match="ODOMETRY"):
        read_measurements(file(text + "ODOMETRY 1 2 1 0 0.1 1 0 0 1 0 0\n"))
