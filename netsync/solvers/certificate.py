"""The certificate of global optimality (Boumal 2016, Lemma 1), with a bound on the gap."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Floats
from netsync.solvers.component import Component, components, is_tree, sum_rows
from netsync.solvers.dual import EXACT_FIT, WEIGHT_TOLERANCE, Dual
from netsync.solvers.linear import FAILURE_PROBABILITY

Verdict: TypeAlias = Literal["certified", "not-certified", "inconclusive"]
Proof: TypeAlias = Literal["factorization", "randomized"]
Phases: TypeAlias = ArrayLike | Mapping[Any, float]


@dataclass(frozen=True)
class Certificate:
    """What can be proven about an estimate."""

    verdict: Verdict  # `certified`, `not-certified` or `inconclusive`
    cost: float  # of the estimate
    gap_bound: float  # no estimate has a cost more than this far below `cost`
    proof: Proof = "factorization"  # `factorization`, or `randomized`
    unique: bool = False  # shown to be the only optimum, up to one rotation per component

    @property
    def failure_probability(self) -> float:
        """The greatest chance that `gap_bound` is wrong. Only a randomized proof has any."""
        return FAILURE_PROBABILITY if self.proof == "randomized" else 0.0

    def summary(self) -> dict[str, object]:
        """The fields as JSON values."""
        return {
            "cost": self.cost,
            "verdict": self.verdict,
            "gap_bound": self.gap_bound,
            "proof": self.proof,
            "failure_probability": self.failure_probability,
            "unique": self.unique,
        }


def certify(measurements: Measurements, phases: Phases) -> Certificate:
    """Judge `phases`, given in node order or by label, against the least-squares optimum.

    The verdict is `certified` if in each component `gap_bound ≤ 1e-6·cost + 1e-13·Σ min(w, b)`,
    or every row fits to within 1e-12 rad. The bottleneck `b` is the least weight on a heaviest
    spanning tree, so that heavy rows earn no allowance for light ones. The verdict is
    `not-certified` if the certificate provably cannot show that, and else `inconclusive`.
    """
    if not isinstance(measurements, Measurements):
        raise InputError(
            f"certify takes Measurements, not {type(measurements).__name__}. "
            "For offsets, pass offsets.to_measurements(period)."
        )
    angles = in_node_order(phases, measurements.nodes)
    trees = is_tree(measurements)
    certificates = []
    if trees.any():
        # A tree can be fitted exactly, so its cost is its gap.
        residuals = measurements.residuals(angles)
        cost = sum_rows(measurements, 4 * measurements.weight * np.sin(residuals / 2) ** 2)
        lightest = np.full(len(trees), measurements.weight.max(initial=0))
        np.minimum.at(lightest, measurements.component[measurements.i], measurements.weight)
        is_exact = sum_rows(measurements, np.where(np.abs(residuals) > EXACT_FIT, 1.0, 0.0)) == 0
        trees &= is_exact | (cost <= WEIGHT_TOLERANCE * lightest * sum_rows(measurements))
        total = float(cost[trees].sum())
        certificates.append(Certificate("certified", total, total, unique=True))
    for nodes, _, part in components(measurements, ~trees):
        certificates.append(certify_component(part, angles[nodes]))
    return combine(certificates)


def certify_component(part: Component, phases: Floats) -> Certificate:
    with part.threads():
        dual = Dual(part, phases)
        dual.tighten(beyond=dual.trivial_gap)
        return to_certificate(dual)


def to_certificate(dual: Dual, known_gap: float = np.inf) -> Certificate:
    """One component's certificate, in the user's weights, from a finished search.

    A gap known from elsewhere tightens the bound but never changes the verdict, which anyone
    must be able to reproduce from the phases alone.
    """
    gap = min(dual.upper, dual.trivial_gap)
    verdict: Verdict = "certified"
    if gap > dual.threshold:
        verdict = "not-certified" if dual.lower > dual.threshold else "inconclusive"
        gap = min(gap, max(known_gap, 1.001 * dual.threshold))
    return Certificate(
        verdict,
        cost=dual.cost * dual.part.scale,
        gap_bound=float(gap * dual.part.scale),
        proof="randomized" if dual.part.strategy == "iterative" else "factorization",
        unique=verdict == "certified" and dual.has_full_rank(),
    )


def combine(certificates: Sequence[Certificate]) -> Certificate:
    """The certificate of a network, from those of its components."""
    whole = Certificate(
        "certified",
        cost=float(sum(each.cost for each in certificates)),
        gap_bound=float(sum(each.gap_bound for each in certificates)),
        unique=all(each.unique for each in certificates),
    )
    if any(each.proof == "randomized" for each in certificates):
        whole = replace(whole, proof="randomized")
    for verdict in ("not-certified", "inconclusive"):
        if any(each.verdict == verdict for each in certificates):
            return replace(whole, verdict=verdict)
    return whole


def in_node_order(phases: Phases, nodes: Sequence[Hashable], name: str = "phases") -> Floats:
    """One finite, wrapped angle for each node."""
    if hasattr(phases, "index") and hasattr(phases, "to_dict"):  # a pandas Series has labels
        phases = phases.to_dict()
    if isinstance(phases, Mapping):
        if missing := [node for node in nodes if node not in phases]:
            raise InputError(
                f"{name}: node {missing[0]!r} has no phase ({len(missing):,} in all). "
                "Give one under every node's label, or a plain array in node order."
            )
        phases = [phases[node] for node in nodes]
    if np.iscomplexobj(phases):
        raise InputError(f"{name}: these are complex numbers. Give their angles, in radians.")
    try:
        angles = np.asarray(phases, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}: these are not numbers. Give angles in radians.") from None
    if angles.shape != (len(nodes),):
        raise InputError(
            f"{name}: the shape is {angles.shape}, for {len(nodes):,} nodes. Give one phase a node."
        )
    if not np.isfinite(angles).all():
        first = int(np.argmin(np.isfinite(angles)))
        raise InputError(f"{name}: node {nodes[first]!r} has {angles[first]}. Give a finite angle.")
    return wrap(angles)
