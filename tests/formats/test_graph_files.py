"""Adjacency matrices, node-link JSON, GraphML's defaults and Cooja simulations."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netsync import InputError
from netsync.formats.graphs.topology import read_topology
from tests.formats.test_topology import links_of

HOUSE = nx.house_graph()
HOUSE_LINKS = sorted(f"{min(edge)}-{max(edge)}" for edge in HOUSE.edges)
WRITERS = {
    "NumPy": lambda path: np.savetxt(path, nx.to_numpy_array(HOUSE)),
    "with a diagonal": lambda path: np.savetxt(
        path, nx.to_numpy_array(HOUSE) + np.eye(5), "%d", ","
    ),
    "a triangle": lambda path: np.savetxt(path, np.triu(nx.to_numpy_array(HOUSE)), "%d"),
    "pandas": nx.to_pandas_adjacency(HOUSE).to_csv,
    "no index": lambda path: nx.to_pandas_adjacency(HOUSE).to_csv(path, index=False),
    "no header": lambda path: nx.to_pandas_adjacency(HOUSE).to_csv(path, header=False),
    "R": lambda path: nx.to_pandas_adjacency(HOUSE).to_csv(path, sep=" ", index_label=False),
    "rows shuffled": nx.to_pandas_adjacency(HOUSE).iloc[[3, 1, 4, 0, 2]].to_csv,
    "blanks": nx.to_pandas_adjacency(HOUSE, nonedge=np.nan).to_csv,
    "Excel": lambda path: nx.to_pandas_adjacency(HOUSE).to_excel(path, startrow=2, startcol=1),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_an_adjacency_matrix_is_read_as_each_program_writes_it(tmp_path, writer):
    WRITERS[writer](tmp_path / "matrix.xlsx")
    assert links_of(read_topology(tmp_path / "matrix.xlsx")) == HOUSE_LINKS


@pytest.mark.parametrize(
    ("text", "options", "links"),
    [
        (",A,B,C\nA,0,1,1\nB,1,0,0\nC,1,0,0\n", {}, ["A-B", "A-C"]),
        ("Hall\na;b;c\n0;2,5;3\n2,5;0;0\n3;0;0\n", {}, ["a-b", "a-c"]),
        ("0 1 0\n1 0 1\n0 1 0\n", {"linked_by_radio": True}, ["0-1", "1-2"]),
        ("0 0.9 0.1\n0.8 0 0.5\n0.9 0.5 0\n", {"min_delivery": 0.5}, ["0-1", "1-2"]),
        # These are square, and no matrices.
        ("0 1 0.9\n1 0 0.8\n1 2 0\n", {"min_delivery": 0.5}, ["0-1"]),
        ("i,j,w\n0,1,1\n1,0,1\n1,2,0\n", {}, ["0-1", "1-2"]),
        ("0 0 0\n1 0 9\n2 9 0\n", {"linked_by_radio": True}, []),
    ],
)
def test_a_small_square_table_is_told_from_a_matrix(file, text, options, links):
    assert links_of(read_topology(file(text), **options)) == links


def test_a_matrix_gives_the_delivery_from_its_row_to_its_column(tmp_path):
    pd.DataFrame([[0.2, 0], [0, 0.9]], ["y", "x"], ["x", "y"]).to_csv(tmp_path / "m.csv")
    assert read_topology(tmp_path / "m.csv", min_delivery=0).delivery.tolist() == [[0.9, 0.2]]


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_keeps_names_attributes_and_directions(file, key):
    graph = nx.DiGraph([((0, 0), "b", {"loss": 0.1}), ("b", (0, 0), {"loss": 0.5})])
    graph.add_nodes_from([((0, 0), {"pos": (1, 2)}), ("b", {"pos": (3, 4)}), (7, {"pos": (5, 6)})])
    for indent in (None, 2):
        read = read_topology(file(json.dumps(nx.node_link_data(graph, edges=key), indent=indent)))
        assert (read.nodes, read.delivery.tolist()) == (["(0, 0)", "b", "7"], [[0.9, 0.5]])
        assert read.positions.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_d3_gives_the_ends_of_a_link_by_place(file):
    graph = {"nodes": [{"name": name} for name in "abc"], "links": [{"source": 2, "target": 0}]}
    assert links_of(read_topology(file(json.dumps(graph)))) == ["a-c"]


def graphml(keys="", edge=""):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph><node id="a"/>'
        f'<node id="b"/><node id="c"/><edge source="a" target="b"/>{edge}</graph></graphml>'
    )


@pytest.mark.parametrize("scope", ['for="all"', "", 'for="edge"'])
def test_a_graphml_default_holds_for_each_edge_without_a_value(file, scope):
    key = f'<key id="d" {scope} attr.name="loss" attr.type="double"><default>0.4</default></key>'
    edge = '<edge source="b" target="c"><data key="d">0.1</data></edge>'
    assert read_topology(file(graphml(key, edge))).delivery.tolist() == [[0.6, 0.6], [0.9, 0.9]]


def cooja(medium, settings=""):
    """Motes 5, 6 and 7 on a line, at 0, 20 and 60 m, as newer versions write them."""
    motes = "".join(
        f'<mote><interface_config>org.contikios.cooja.interfaces.Position<pos x="{x}" y="1"/>'
        f"</interface_config><interface_config>MspMoteID<id>{name}</id></interface_config></mote>"
        for name, x in ((5, 0), (6, 20), (7, 60))
    )
    return (
        f"<simconf><simulation><radiomedium>se.sics.cooja.{medium}{settings}</radiomedium>"
        f"<motetype>{motes}</motetype></simulation><plugin><mote>0</mote></plugin></simconf>"
    )


LOSSY = (
    "<transmitting_range>40</transmitting_range><success_ratio_tx>0.8</success_ratio_tx>"
    "<success_ratio_rx>0.5</success_ratio_rx>"
)
EDGE = "<edge><source>{}</source><dest><radio>{}</radio><ratio>{}</ratio></dest></edge>"


def test_cooja_links_motes_as_its_radio_medium_does(file):
    disk = read_topology(file(cooja("UDGM", LOSSY)))
    assert links_of(disk) == ["5-6", "6-7"]
    assert disk.delivery[:, 0] == pytest.approx([0.8 * (1 - 0.25 * 0.5), 0.4])
    assert read_topology(file(cooja("UDGMConstantLoss", LOSSY))).delivery == pytest.approx(0.4)
    assert links_of(read_topology(file(cooja("UDGM", LOSSY)), radio_range=30)) == ["5-6"]
    assert links_of(read_topology(file(cooja("MRM")), radio_range=30)) == ["5-6"]
    listed = cooja("DirectedGraphMedium", EDGE.format(5, 7, 0.9) + EDGE.format(7, 5, 0.3))
    assert read_topology(file(listed)).delivery.tolist() == [[0.9, 0.3]]


def test_a_public_cooja_simulation(data):
    read = read_topology(data / "topologies/rpl-udp-cooja.csc")
    assert (len(read.nodes), read.link_count, read.delivery) == (16, 38, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,0,0,1\n1,0,1,0,0\n0,1,0,1,0\n0,0,1,0,1\n", "has 4 rows and 5 columns"),
        ("0,1,0,0,1\n1,0,1,0,0\n0,1,0,1\n0,0,1,0,1\n1,0,0,1,0\n", "line 3: .* 4 entries, not 5"),
        (",a,b\na,0,yes\nb,1,0\n", "line 2: 'yes' is not a number"),
        (",A,B,C\nA,0,1,1\nB,1,0,0\nD,1,0,0\n", "rows do not match its columns in 'C', 'D'"),
        ("0 1 0 0 1\n1 0 NaN 0 0\n" + "0 1 0 0 0\n" * 3, "line 2: 'NaN' is not a number"),
        (graphml(edge='<edge source="a" target="B"/>'), "ends at 'B', but no node has that id"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 0}]}', "ends at '0'"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "two nodes '1'"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1}]}', 'link 1 has no "target"'),
        ('{\n"nodes": [],\n}', "line [23]: this is not valid JSON"),
        ("[[0, 1], [1, 2]]", "not a node-link graph"),
        (cooja("MRM"), "'MRM' is not read.*topology.range"),
        (cooja("UDGM", "<success_ratio_rx>90</success_ratio_rx>"), "is '90'.*from 0 to 1"),
        (cooja("DirectedGraphMedium", EDGE.format(5, 9, 1)), "ends at '9'"),
    ],
)
def test_a_faulty_graph_file_is_refused_for_its_fault(file, text, message):
    with pytest.raises(InputError, match=message):
        read_topology(file(text))
