import io
import itertools
import random

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from netsync.core.errors import InputError
from netsync.formats.graphs.topology import from_networkx, read_topology


def links_of(topology):
    ends = zip(topology.i, topology.j, strict=True)
    return sorted("-".join(sorted([topology.nodes[i], topology.nodes[j]])) for i, j in ends)


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("a,b\nb,c\nc,a\nb,a\nc,c\n", ["a-b", "a-c", "b-c"]),
        ("a,b\nc,d\n", ["a-b", "c-d"]),
        ("a,b\n1,2\n", ["1-2"]),
        ("a,b,sigma\na,c,1\n", ["a-c"]),
        ("source,node2\nnode2,sink\n", ["node2-sink", "node2-source"]),
        ("src,dst\n1,2\nSRC,DST\n2,3\n", ["1-2", "2-3"]),
        ("# a b\nb c\na b\n", ["a-b", "b-c"]),
        ("i,j,length\na,b,5\n", ["a-b"]),
        ("i,j,kind\na,b,wifi\n", ["a-b"]),
        ("a b\n", ["a-b"]),
        ("h i\ni j\nj k\n", ["h-i", "i-j", "j-k"]),
        ("i,j\ni,k\n", ["i-k"]),
        ("node1,node2\nnode2,node3\n", ["node1-node2", "node2-node3"]),
        ("node1,node2\n1,2\n", ["1-2"]),
        ("source,target\nsource,sink\n", ["sink-source"]),
        ("gw,1\n1,2\n", ["1-2", "1-gw"]),
        ("Room 1,Room 2\nRoom 2,Room 3\n", ["Room 1-Room 2", "Room 2-Room 3"]),
        ("1,2 # new\n2,3\n", ["1-2", "2-3"]),
        ("# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", ["1-2", "2-3"]),
        ("1 2 {}\n2 3 {'weight': 2, 'colour': 'red'}\n", ["1-2", "2-3"]),
        ("1 2\n2\t3\n3\t4\n", ["1-2", "2-3", "3-4"]),
        ("Source,Target,Type,Weight\n1,2,Undirected,5\n", ["1-2"]),
        ("i,j,offset,sigma_us\na,b,1,1\na,b,1,2\n", ["a-b"]),
    ],
)
def test_edge_lists(file, text, links):
    assert links_of(read_topology(file(text))) == links


@pytest.mark.parametrize(
    "names", ["abcijuvxy", ["node1", "node2", "node3", "gw", "source"], "1234"]
)
def test_no_row_of_an_edge_list_without_a_header_is_taken_for_one(file, names):
    chance = random.Random(1)
    for _ in range(60):
        walk = ["end", *chance.sample(names, 3), *chance.sample(names, 3)][::-1]
        rows = list(itertools.pairwise(walk))
        path = file("".join(f"{one},{other}\n" for one, other in rows))
        if set(rows[0]) != {"i", "j"}:
            expected = {"-".join(sorted(row)) for row in rows if row[0] != row[1]}
            assert links_of(read_topology(path)) == sorted(expected)


def test_a_first_line_that_could_be_counts_draws_a_warning(file):
    assert "could count the nodes" in read_topology(file("4 4\n0 1\n1 2\n2 3\n3 0\n")).notes[1]


def test_an_edge_list_keeps_sigmas_and_isolated_nodes(file):
    topology = read_topology(file("from,to,sigma_deg\na,b,180\nb,a,\nb,c,\nd\n"))
    assert topology.nodes == ["a", "b", "c", "d"]
    np.testing.assert_array_equal(topology.sigma, [np.pi, np.nan])
    assert topology.notes[-1] == "Kept 1 node without a link: 'd'."


def test_a_link_needs_its_mean_delivery_in_both_directions(file):
    rows = "a b 0.1\na b 0.5\nb a 0.9\nb c 0.9\nc b 0.2\nc d 1\nd d 1\n"
    topology = read_topology(file(rows), min_delivery=0.3)
    assert (links_of(topology), topology.delivery.tolist()) == (["a-b"], [[0.3, 0.9]])
    assert links_of(read_topology(file("src dst pdr\n" + rows))) == ["a-b", "b-c"]


def test_a_loss_listed_once_holds_both_ways(file):
    topology = read_topology(file("i,j,loss\na,b,25%\nc,a,50 %\n"))
    assert topology.delivery.tolist() == [[0.75, 0.75], [0.5, 0.5]]


def test_a_k7_trace_is_directed_and_counts_silent_nodes(file):
    text = '{"node_count": 4}\ndatetime,src,dst,pdr\nx,1,0,0.5\nx,0,1,1.0\nx,0,2,1.0\nx,,,0\n'
    topology = read_topology(file(text))
    assert (topology.nodes, topology.delivery.tolist()) == (["1", "0", "2", "3"], [[0.5, 1]])
    assert "Skipped 1 row without a value (line 6)." in topology.notes


K7 = '{"channels": [11, 12, 13, 14]}\nsrc,dst,channel,pdr\n'


@pytest.mark.parametrize(
    ("rows", "delivery"),
    [
        ("0,1,11,0.8\n", 0.8 / 4),
        ("0,1,11,0.8\n0,1,11,0.4\n0,1,11,0.6\n0,1,12,1\n", (0.6 + 1) / 4),
        ("0,1,,0.8\n", 0.8),
        ("0,1,,0.8\n0,1,11.0,0.4\n", (0.6 + 3 * 0.8) / 4),
        ("0,1,26,1\n", 1 / 5),
    ],
)
def test_a_k7_channel_without_a_row_delivers_nothing(file, rows, delivery):
    topology = read_topology(file(K7 + rows + "1,0,,1\n"))
    np.testing.assert_allclose(topology.delivery, [[delivery, 1]])


def test_missing_channels_in_a_plain_table_draw_a_warning(file):
    text = "src,dst,channel,pdr\na,b,11,1\na,b,12,1\nb,a,11,1\n"
    assert "no row for some channels" in read_topology(file(text)).notes[-1]
    assert "Warning" not in str(read_topology(file(text + "b,a,12,0\n")).notes)


def test_a_grenoble_link_that_few_channels_carry_is_weak(data):
    topology = read_topology(data / "topologies" / "grenoble.k7.gz", one_way=True)
    ends = [topology.nodes.index(node) for node in ("37", "0")]
    (link,) = np.flatnonzero((topology.i == min(ends)) & (topology.j == max(ends)))
    assert topology.delivery[link, int(ends[0] > ends[1])] == pytest.approx(0.0528, abs=1e-4)


def test_links_that_work_one_way_are_kept_on_request(file):
    path = file("src,dst,pdr\na,b,0.8\nb,a,0.9\nc,b,0.7\nb,c,0.1\nc,d,0.6\nd,a,0.2\n")
    both_ways = read_topology(path, min_delivery=0.3)
    assert links_of(both_ways) == ["a-b"]
    assert "topology.one_way = true keeps the 2 that work one way" in str(both_ways.notes)
    topology = read_topology(path, min_delivery=0.3, one_way=True)
    assert links_of(topology) == ["a-b", "b-c", "c-d"]
    assert topology.delivery.tolist() == [[0.8, 0.9], [0, 0.7], [0.6, 0]]


def test_directed_graphs_and_edge_lists_keep_their_directions_on_request(file):
    graph = nx.DiGraph(["ab", "ba", "cb"])
    assert from_networkx(graph, one_way=True).delivery.tolist() == [[1, 1], [0, 1]]
    assert "topology.one_way" in str(from_networkx(graph).notes)
    edge_list = read_topology(file("src dst\na b\nb a\nc b\n"), one_way=True)
    assert edge_list.delivery.tolist() == [[1, 1], [0, 1]]
    with pytest.raises(InputError, match="one_way does not apply"):
        from_networkx(nx.path_graph(3), one_way=True)


@pytest.mark.parametrize("min_delivery", [None, 0.5])
@pytest.mark.parametrize("header", ["", "node x y\n"])
def test_positions_that_the_radio_will_link_need_no_range(file, header, min_delivery):
    path = file(header + "1 0 0\n2 30 0\n")
    topology = read_topology(path, min_delivery=min_delivery, linked_by_radio=True)
    assert (topology.positions.tolist(), topology.link_count) == ([[0, 0], [30, 0]], 0)
    assert "without a link" not in str(topology.notes)


def test_deliveries_are_not_taken_for_positions_that_the_radio_will_link(file):
    path = file("1 2 0.9\n2 3 0.8\n")
    assert links_of(read_topology(path, min_delivery=0.5, linked_by_radio=True)) == ["1-2", "2-3"]
    with pytest.raises(InputError, match="has no header"):
        read_topology(path, linked_by_radio=True)


@pytest.mark.parametrize(
    "text",
    [
        "0 0.1 0\n1 0.4 0\n2 0.4 0.3\n",
        "0 1 1 0.1\n1 1 1 0.4\n2 1 1 0.7\n",
        "x,y\n0.1,0\n0.4,0\n0.4,0.3\n",
        ",x,y\n2,0.1,0\n1,0.4,0\n0,0.4,0.3\n",
        "Sensor ID;X (cm);Y;Z\n0;10;0;\n1;40;0;\n1;40;0;\n2;40;30;\n3;;;\n",
    ],
)
def test_positions_exactly_in_range_are_linked(file, text):
    topology = read_topology(file(text), radio_range=0.3)
    assert (links_of(topology), len(topology.positions)) == (["0-1", "1-2"], 3)


def test_positions_are_linked_as_a_search_of_all_pairs_links_them(file):
    points = np.random.default_rng(1).integers(0, 6, (150, 3))  # some coincide
    text = "".join(f"{k} {x} {y} {z}\n" for k, (x, y, z) in enumerate(points))
    topology = read_topology(file(text), radio_range=2)
    pairs = itertools.combinations(range(150), 2)
    expected = [(a, b) for a, b in pairs if np.sum((points[a] - points[b]) ** 2) <= 4]
    assert list(zip(topology.i, topology.j, strict=True)) == expected


def test_degrees_become_metres_even_across_the_date_line(file):
    # At 60° north, a degree is 111,412 m of latitude and 55,800 m of longitude.
    path = file("name,lat,lon\na,60,179.9995\nb,60,-179.9995\nc,60.001,179.9995\n")
    assert links_of(read_topology(path, radio_range=111.3)) == ["a-b"]
    topology = read_topology(path, radio_range=111.5)
    assert links_of(topology) == ["a-b", "a-c"]
    moves = topology.positions[1:] - topology.positions[0]
    np.testing.assert_allclose(moves, [[55.8, 0], [0, 111.41]], atol=0.01)


@pytest.mark.parametrize("row", ["{0} {0} 0\n", "{0} 0 0\n"])
def test_a_range_that_links_too_many_pairs_is_refused(file, row):
    with pytest.raises(InputError, match=r"past the limit.*Lower topology.range"):
        read_topology(file("".join(map(row.format, range(20_000)))), radio_range=1e6)


def sample_graph(kind=nx.MultiGraph):
    graph = kind()
    graph.add_nodes_from(
        (name, {"x": k, "y": -1e-7}) for k, name in enumerate(["a", "b", "é&", "z"])
    )
    graph.add_edges_from([("a", "b", {"sigma": 1e-5}), ("b", "a"), ("b", "é&"), ("a", "a")])
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, None])
def test_graphs_of_networkx_keep_links_sigmas_and_positions(tmp_path, kind, write):
    graph = sample_graph(kind)
    if write:
        write(graph, tmp_path / "graph")
    topology = read_topology(tmp_path / "graph") if write else from_networkx(graph)
    assert links_of(topology) == ["a-b", "b-é&"]
    np.testing.assert_array_equal(topology.sigma, [1e-5, np.nan])
    assert topology.positions[topology.nodes.index("z")].tolist() == [3, -1e-7]


def test_networkx_nodes_of_any_type_come_in_one_order():
    nodes = [2, 10, "a", (0, 2), (0, "x"), frozenset({"p", "q"}), frozenset({"r"})]
    for order in (nodes, nodes[::-1]):
        graph = nx.path_graph(order)
        nx.set_node_attributes(graph, {node: (nodes.index(node), 0) for node in nodes}, "pos")
        topology = from_networkx(graph)
        assert topology.nodes == nodes
        assert topology.positions[:, 0].tolist() == list(range(7))
        assert (topology.j - topology.i).tolist() == [1] * 6


@pytest.mark.parametrize("labels", [('label "x"', 'label "x"'), ('label "x"', "")])
def test_gml_with_unusable_labels_is_named_by_ids(file, labels):
    nodes = "node [ id 7 {} pos 0 pos 1 ] node [ id 9 {} pos 2 pos 3 ]".format(*labels)
    edges = "edge [ source 7 target 9 sigma 1e-05 ] # twice\nedge [ source 9 target 7 ]"
    topology = read_topology(file(f'Creator "me"\ngraph\n[ {nodes} {edges} ]'))
    assert (links_of(topology), topology.sigma.tolist()) == (["7-9"], [1e-5])
    assert topology.positions.tolist() == [[0, 1], [2, 3]]


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("mirror", [0, 1, -1, 1j])
def test_matrices_that_scipy_writes(file, form, mirror):
    half = np.zeros((5, 5))
    half[1, 0] = half[3, 0] = half[3, 2] = 2.5
    text = io.BytesIO()
    scipy.io.mmwrite(text, form(half + mirror * half.T))
    topology = read_topology(file(text.getvalue()))
    assert (links_of(topology), len(topology.nodes)) == (["1-2", "1-4", "3-4"], 5)


MATRIX = "%%MatrixMarket matrix coordinate pattern general\n"
GML = "graph [\nnode [ id 1 ]\nnode [ id 2 ]\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2 0.5\n", {}, "topology.range.*topology.min_delivery.*topology.columns"),
        ("1;2\n2,3\n3,4\n", {}, "'1;2'"),
        ("a -> b\nb -> c\n", {}, "its 3 columns is unknown"),
        ("a,b,wifi\nb,c,lora\n", {}, "its 3 columns is unknown"),
        ("0.1 0.2\n0.5 0.2\n", {}, "could be a name or a value"),
        ("3\n0 1\n1 2\n", {}, "line 1: 3 could be a count or a node"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', {}, "a Pajek file"),
        ("graph G {\na -- b\n}\n", {}, "a Graphviz file"),
        ('{"directed": false, "nodes": []}', {}, "is JSON"),
        ("left,right\n1,2\n", {}, "no column for 'i'"),
        ("1,2\nsource,target\n2,3\n", {}, "stands above the header"),
        ("node,x,y\na,0,0\n", {}, "Set topology.range"),
        ("i,j\na,b\n", {"radio_range": 1}, "topology.range does not apply"),
        ("i,j\na,b\n", {"min_delivery": 0.5}, "topology.min_delivery does not apply"),
        ("a 0 0\n", {"radio_range": 1, "min_delivery": 0}, "min_delivery does not apply"),
        (GML + "]", {"radio_range": 1}, "topology.range does not apply"),
        (GML + "]", {"columns": {"i": "a"}}, "topology.columns does not apply"),
        ("a 0 0\n", {"radio_range": -1}, "above zero"),
        ("a b 1\n", {"min_delivery": 30}, "from 0 to 1"),
        ("a b 90\n", {"min_delivery": 0.3}, "line 1.*For percentages"),
        ("0.5 0 0\n", {"radio_range": 1}, "could be a name or a value"),
        ("tag,x,y\n5,0,0\n", {"radio_range": 1}, 'node = "tag"'),
        ("a 0 0\na 0 1\n", {"radio_range": 1}, "line 2.*already stands elsewhere"),
        ("lat,lon\n120,10\n", {"radio_range": 1}, "not a latitude"),
        ("i,j,sigma\na,b,1\nb,a,2\n", {}, "both sigma 1 and 2"),
        ("i,j,sigma\na,b,-1\n", {}, "line 2.*above zero"),
        ("1 2 {'sigma': 1}\n", {}, "attributes in braces"),
        (GML, {}, "ends before its last"),
        (GML + "node [ id 2 ] ]", {}, "line 4: this node needs an id"),
        (GML + "edge [ source 1 target 3 ] ]", {}, "line 4: no node has the id '3'"),
        (GML + 'edge [ source 1 target 2 sigma "x" ] ]', {}, "has the sigma 'x'"),
        ("<graphml><graph>", {}, "not valid GraphML"),
        ("<graphml><graph/><graph/></graphml>", {}, "several or nested"),
        (MATRIX + "2 3 0\n", {}, "not square"),
        (MATRIX + "3 3 2\n1 2\n", {}, "declares 2 entries but has 1"),
        (MATRIX + "3 3 1\n0 2\n", {}, "outside the matrix"),
        (MATRIX + "3 3 3\n1 2\n\n1 x\n2 3\n", {}, "line 5: an entry must be 2"),
        (MATRIX + "99999999999 99999999999 0\n", {}, "nodes is past the limit"),
    ],
)
def test_a_doubtful_topology_is_refused(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_topology(file(text), **options)


@pytest.mark.parametrize(
    ("name", "options", "nodes", "links"),
    [
        ("topologies/intel-lab-positions.txt", {"radio_range": 7}, 54, 122),
        ("topologies/strasbourg-positions.csv", {"radio_range": 1.5}, 240, 1532),
        ("topologies/grenoble.k7.gz", {"min_delivery": 0.3}, 50, 186),
        ("topologies/Abilene.gml", {}, 11, 14),
        ("topologies/Arpanet19728.gml", {}, 29, 32),
        ("topologies/Cogentco.gml", {}, 197, 243),
        ("topologies/Cogentco.graphml", {}, 197, 243),
        ("topologies/Ntt.graphml", {}, 47, 63),
        ("topologies/bcspwr07.mtx", {}, 1612, 2106),
        ("pose-graphs/kitti_08.g2o", {}, 4071, 4070),
    ],
)
def test_public_topologies_have_their_published_counts(data, name, options, nodes, links):
    topology = read_topology(data / name, **options)
    assert (len(topology.nodes), len(topology.i), topology.link_count) == (nodes, links, links)
    assert topology.component_count == (16 if "Ntt" in name else 1)


def test_the_intel_lab_deliveries(data):
    path = data / "topologies" / "intel-lab-delivery.txt"
    rows = [row for line in path.read_text().splitlines() if len(row := line.split()) == 3]
    good = {(i, j) for i, j, delivery in rows if float(delivery) >= 0.3}
    topology = read_topology(path, min_delivery=0.3)
    assert links_of(topology) == sorted(f"{i}-{j}" for i, j in good if i < j and (j, i) in good)
    assert "Skipped 1 row without a value (line 2918)." in topology.notes
    assert "'5'" in topology.notes[-1]


def test_a_continent_keeps_its_distances(data):
    topology = read_topology(data / "topologies" / "Abilene.gml")
    one, other = (topology.positions[topology.nodes.index(c)] for c in ("New York", "Los Angeles"))
    assert np.linalg.norm(one - other) == pytest.approx(3.94e6, rel=0.01)
