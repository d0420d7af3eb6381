"""Adjacency matrices: an entry that is not zero links its row's node to its column's."""

import numpy as np

from netsync.core.errors import InputError
from netsync.formats.graphs.links import Edges, LinkRules
from netsync.formats.matrices.matrix import Matrix


def edges_of_matrix(matrix: Matrix, rules: LinkRules) -> Edges:
    """The values are deliveries if the user set a least delivery, and are otherwise left out."""
    linked = matrix.entries.data != 0
    i, j = (end[linked].astype(np.int64) for end in matrix.entries.coords)
    values = matrix.entries.data[linked]
    between = values[i != j]
    are_shares = not np.iscomplexobj(values) and bool(((between > 0) & (between <= 1)).all())
    notes, delivery = list(matrix.notes), None
    if rules.min_delivery is not None:
        if not are_shares:
            raise InputError(
                f"{matrix.source}: with topology.min_delivery the entries are deliveries, but "
                "some are not between 0 and 1. Give shares, or remove the option."
            )
        delivery = values
        notes.append("Each entry is the delivery from its row's node to its column's.")
    elif (between != 1).any():
        hint = " If they are deliveries, set topology.min_delivery." * are_shares
        notes.append(f"Left out the values: any but zero is a link.{hint}")
    # A matrix with one triangle empty is short for a symmetric one.
    directed = True if (i < j).any() and (i > j).any() else None
    return Edges(matrix.source, matrix.nodes, i, j, None, delivery, directed, notes=notes)
