"""A stand-in problem for the certificate, where weights differ by more than a float can hold.

If a row's residual r moves by δ, half its cost changes by `stiffness·(1 − cos δ) + flow·sin δ`,
with `stiffness = w·cos r` and `flow = w·sin r`. Take away some stiffness k and some flow f, and the
change is smaller for every δ, or larger by at most `f²/2k`. So a proof for the softened rows holds
for the true ones, and their rounding no longer hides the light rows.
"""

import numpy as np

from netsync.core.types import Floats
from netsync.solvers.component import Component
from netsync.solvers.linear import Pattern

_ADDED_RESIDUAL = 0.1  # radians over all rows: too little to make another twist of a cycle better


def soften(
    part: Component, stiffness: Floats, flow: Floats, heaviest: float
) -> tuple[Component, float]:
    """Rows softened to the stiffness `heaviest` if their flows allow, judged at phases of zero.

    The true gap is at most theirs plus the number that is returned with them.
    """
    # The last digit of a phase sets a heavy row's flow, so take the one that balances its nodes.
    balanced = flow - _excess_flow(part, flow)
    softer = max(heaviest, float(np.abs(balanced).sum()) / _ADDED_RESIDUAL)
    heavy = stiffness > 2 * softer
    slack = float(np.sum((flow - balanced)[heavy] ** 2 / (stiffness - softer)[heavy]))
    stiffness, flow = np.where(heavy, softer, stiffness), np.where(heavy, balanced, flow)
    return part.reweighted(np.hypot(stiffness, flow), -np.arctan2(flow, stiffness)), slack


def _excess_flow(part: Component, flow: Floats) -> Floats:
    """The flow on the heaviest spanning tree that has the same sum as `flow` at every node."""
    rows = part.heaviest_tree
    tree = Pattern(part.size, part.i[rows], part.j[rows], np.ones(int(rows.sum())))
    potential = tree.inverse(tree.degree, -tree.weight)(part.outflow(flow))
    return np.where(rows, potential[part.i] - potential[part.j], 0.0)
