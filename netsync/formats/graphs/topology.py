"""A topology from any graph file, recognised by its content."""

from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.formats.graphs.adjacency import edges_of_matrix
from netsync.formats.graphs.cooja import is_cooja, read_cooja
from netsync.formats.graphs.gml import read_gml
from netsync.formats.graphs.graphml import read_graphml
from netsync.formats.graphs.links import Edges, LinkRules, build_topology
from netsync.formats.graphs.node_link import read_node_link
from netsync.formats.graphs.objects import from_networkx
from netsync.formats.graphs.tables import read_graph_table
from netsync.formats.kinds import is_gml, is_json, is_xml
from netsync.formats.matrices.files import read_matrix_or_documents
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.pose_graph import is_pose_graph, read_pose_graph
from netsync.formats.table.header import Choices
from netsync.formats.text import Document, PathLike

__all__ = ["from_networkx", "read_topology"]


def read_topology(
    path: PathLike,
    *,
    radio_range: float | None = None,
    min_delivery: float | None = None,
    columns: Choices | None = None,
    one_way: bool = False,
    linked_by_radio: bool = False,
) -> Topology:
    """Read a table of links or positions, a graph file, a matrix or a Cooja simulation.

    Positions are linked up to `radio_range` apart. With `linked_by_radio` they need no range, and
    then come back without links. Of a trace, the pairs are linked whose mean delivery reaches
    `min_delivery` in both directions, or with `one_way` in either.
    An option that does not apply is an error.
    """
    rules = LinkRules(radio_range, min_delivery, one_way, linked_by_radio)
    sheets = read_matrix_or_documents(path, columns)
    if isinstance(sheets, Matrix):
        return build_topology(edges_of_matrix(sheets, rules), rules)
    if is_xml(sheets[0]) and is_cooja(sheets[0]):
        if columns:
            raise InputError(f"{path} is a Cooja simulation, not a table. Remove topology.columns.")
        return build_topology(read_cooja(sheets[0], rules), rules)
    for kind, recognises, read in (
        ("a GraphML file", is_xml, read_graphml),
        ("a JSON graph", is_json, read_node_link),
        ("a GML file", is_gml, read_gml),
        ("a pose graph", is_pose_graph, _edges_of_pose_graph),
    ):
        if recognises(sheets[0]):
            if radio_range is not None or columns:
                option = "topology.columns" if columns else "topology.range"
                raise InputError(
                    f"{path} is {kind} with links of its own, so {option} does not apply. "
                    "Remove it."
                )
            return build_topology(read(sheets[0]), rules)
    return build_topology(read_graph_table(sheets, columns, rules), rules)


def _edges_of_pose_graph(document: Document) -> Edges:
    graph, positions = read_pose_graph(document, weighted=False)
    return Edges(
        document.name,
        graph.nodes,
        graph.i,
        graph.j,
        directed=False,
        positions=positions,
        notes=graph.notes,
    )
