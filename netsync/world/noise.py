"""True phases, and each link's one noisy measurement of their difference."""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from netsync.core.draws import angles, normals, purpose_key, subkey, uniforms
from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.measurements import Measurements
from netsync.core.phases import wrap
from netsync.core.types import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Observed:
    """Measurements, with what only a simulation knows about them."""

    measurements: Measurements
    truth: Floats | None = None
    information: Floats | None = None  # each row's Fisher information; None without noise

    def restricted(self, nodes: Mask, rows: Mask) -> "Observed":
        """Only these nodes and these rows, which must join them."""
        if nodes.all() and rows.all():
            return self
        whole, renumbered = self.measurements, nodes.cumsum() - 1
        part = Measurements(
            [whole.nodes[k] for k in np.flatnonzero(nodes).tolist()],
            renumbered[whole.i[rows]],
            renumbered[whole.j[rows]],
            whole.phase[rows],
            whole.weight[rows],
        )
        truth = None if self.truth is None else self.truth[nodes]
        return Observed(part, truth, None if self.information is None else self.information[rows])


def link_sigmas(topology: Topology, sigma: float, exponent: float = 0.0) -> Floats:
    """Each link's noise: its own where the graph gives one, else `sigma` scaled by length."""
    sigmas = np.full(len(topology.i), sigma)
    if exponent and len(sigmas):
        if topology.positions is None:
            raise InputError(
                "measurements.sigma_exponent: this topology has no positions, so its links have "
                "no length. Remove the key, or use a topology with positions."
            )
        spans = topology.positions[topology.i] - topology.positions[topology.j]
        lengths = np.linalg.norm(spans, axis=1)
        if not lengths.all():
            raise InputError(
                "measurements.sigma_exponent: two linked nodes share one position, so their link "
                "has no length. Move one of them, or remove the key."
            )
        sigmas *= (lengths / lengths.mean()) ** exponent
    if topology.sigma is not None:
        sigmas = np.where(np.isnan(topology.sigma), sigmas, topology.sigma)
    if sigmas.any() and not np.all((sigmas > 1e-100) & (sigmas < 1e100)):
        raise InputError(
            "measurements.sigma: some links have noise and others have none (or no finite "
            "weight). Give every link a positive sigma, or all of them 0."
        )
    return sigmas


def observe(topology: Topology, noise: str, sigma: Floats, outliers: float, seed: int) -> Observed:
    """Draw the truth and measure every link. A pair of nodes has one noise on any topology."""

    def link_keys(purpose: str) -> Indices:
        return subkey(subkey(purpose_key(seed, purpose), topology.i), topology.j)

    truth = angles(purpose_key(seed, "truth"), np.arange(len(topology.nodes)))
    if sigma.any():
        error, weight, information = _NOISE[noise](link_keys("noise"), sigma)
    else:
        error, weight, information = np.zeros(len(sigma)), np.ones(len(sigma)), None
    phase = wrap(truth[topology.i] - truth[topology.j] + error)
    if outliers:
        keys = link_keys("outliers")
        outlier = uniforms(keys, _counter(0)) < outliers
        phase = np.where(outlier, angles(keys, _counter(1)), phase)
    measurements = Measurements(topology.nodes, topology.i, topology.j, phase, weight)
    return Observed(measurements, truth, information)


def _counter(value: int) -> Indices:
    return np.array([value])


def _wrapped_normal(keys: Indices, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    return sigma * normals(keys, _counter(0)), sigma**-2, sigma**-2


def _von_mises(keys: Indices, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """Rejection sampling, since a library's sampler cannot be addressed by link."""
    kappa = sigma**-2
    error = np.empty(len(keys))
    pending = np.arange(len(keys))
    attempt = 0
    while len(pending):
        key, spread = keys[pending], sigma[pending]
        # sin²(θ/2) ≥ (θ/π)², so a normal of deviation πσ/2 lies above the density.
        peaked = spread < 1.5
        deviate = normals(key, _counter(attempt))
        angle = np.where(peaked, np.pi / 2 * spread * deviate, angles(key, _counter(attempt)))
        log_ratio = peaked * deviate**2 / 2 - 2 * kappa[pending] * np.sin(angle / 2) ** 2
        kept = (np.abs(angle) <= np.pi) & (np.log(uniforms(key, _counter(attempt + 1))) < log_ratio)
        error[pending[kept]] = angle[kept]
        pending = pending[~kept]
        attempt += 2
    return error, kappa, kappa * i1e(kappa) / i0e(kappa)


def _complex_gaussian(keys: Indices, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    # The noise is circular, so it may be drawn relative to the true phasor.
    noise = (normals(keys, _counter(0)) + 1j * normals(keys, _counter(1))) / np.sqrt(2)
    seen = 1 + sigma * noise
    return np.angle(seen), np.abs(seen) / sigma**2, 2 / sigma**2


_NOISE = {
    "wrapped-normal": _wrapped_normal,
    "von-mises": _von_mises,
    "complex-gaussian": _complex_gaussian,
}
