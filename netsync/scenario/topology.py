"""What a scenario can say about who hears whom."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from netsync.scenario.fields import (
    Count,
    File,
    Length,
    Positive,
    Share,
    Table,
)
from netsync.world.topology import Shape

TopologyKind = Literal[
    "complete",
    "path",
    "ring",
    "star",
    "barbell",
    "tree",
    "grid",
    "torus",
    "geometric",
    "erdos-renyi",
    "regular",
    "small-world",
    "scale-free",
    "file",
    "graph",
]


class TopologyTable(Table):
    """Who hears whom. A generated kind ignores the sizes that it has no use for."""

    kind: TopologyKind = "geometric"
    """`file` reads `path`, and is implied by it. `graph` is a NetworkX graph given in Python."""
    nodes: Annotated[Count, Field(ge=2)] = 100
    """How many nodes to generate."""
    degree: Positive | None = None
    """Mean degree of the random kinds. By default 8, or less in a smaller network."""
    rows: Count | None = None
    """Rows of a grid or torus. By default it is as square as it can be."""
    rewiring: Share = 0.1
    """Share of a small world's links that lead to a random node."""
    largest_component: bool = False
    """Keep the largest component, instead of drawing again until the graph is connected."""
    spacing: Length | None = None
    """Metres between neighbours of a generated layout: the length of its median link."""
    path: File | None = None
    """A graph, an edge list, positions, a delivery table or a link trace."""
    range: Length | None = None
    """With positions, `spacing` or `[mobility]`: nodes at most this far apart are linked."""
    min_delivery: Share | None = None
    """A link must reach this, both ways: in a trace, or on an idle shared medium (there 0.5)."""
    one_way: bool = False
    """With `[clocks]`: keep the links of a trace or a directed graph that work one way only."""
    columns: dict[str, str] | None = None
    """The file's column for each role, where its header does not tell."""

    @model_validator(mode="before")
    @classmethod
    def _path_implies_file(cls, keys: Any) -> Any:
        return {"kind": "file", **keys} if isinstance(keys, dict) and "path" in keys else keys

    @model_validator(mode="after")
    def _file_keys_go_with_a_file(self) -> Self:
        if self.kind == "file" and self.path is None:
            raise ValueError('kind = "file" needs a file. Set topology.path.')
        if self.is_given and self.spacing:
            raise ValueError(
                "spacing is for a generated layout, and given positions are in metres already. "
                "Remove topology.spacing."
            )
        for key in ("path", "columns"):
            if self.kind != "file" and getattr(self, key) is not None:
                raise ValueError(
                    f"{key} is for a topology from a file, but the kind is '{self.kind}'. "
                    f'Remove topology.{key}, or set kind = "file" and a path.'
                )
        if not self.is_given:
            if self.one_way:
                raise ValueError(
                    f"one_way is for a file or a directed graph, but the links of a '{self.kind}' "
                    "topology work both ways. Remove topology.one_way."
                )
            self.shape.check()
        return self

    @property
    def is_given(self) -> bool:
        """Whether it is read and not generated."""
        return self.kind in ("file", "graph")

    @property
    def has_layout(self) -> bool:
        """Whether it is generated with positions from which its links could follow."""
        return self.kind in ("path", "ring", "star", "complete", "grid", "geometric")

    @property
    def is_in_metres(self) -> bool:
        return self.has_layout and self.spacing is not None

    @property
    def shape(self) -> Shape:
        return Shape(self.kind, self.nodes, self.degree, self.rows, self.rewiring)
