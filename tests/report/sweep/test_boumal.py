"""The bundled study against the same experiment recomputed with a dense eigensolver."""

import numpy as np
import pytest
from scipy.stats import fisher_exact

import netsync
from netsync.report.sweep.describe import describe_sweep

NOISES = [0.1, 0.4, 0.5, 1.0]  # σ/√n
TRIALS = 25
CERTIFIED = [100, 99, 68, 1]  # at n = 25, in a separate recomputation with 100 trials


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boumal")
    settings = {
        "sweep.trials": TRIALS,
        "sweep.vary.topology.nodes": [25, 6],
        "sweep.vary.measurements.sigma_over_sqrt_n": NOISES,
    }
    table = netsync.sweep("boumal", settings, out=folder, jobs=1)
    report = describe_sweep(folder)
    return table, report, [plot.figure.axes[0] for plot in report.plots]


def at_25_nodes(panel):
    return panel.collections[0].get_array().data[1]


def test_all_seven_figures_have_the_line_through_the_cells_at_root_n(study):
    assert len(study[2]) == 7
    for panel in study[2]:
        nodes, sigma = panel.lines[0].get_data()
        assert sigma == pytest.approx(np.sqrt(nodes))
        corners = panel.collections[0].get_coordinates().data[1:, 1:3].reshape(-1, 2)
        middle = np.exp(np.log(corners).mean(axis=0))
        assert middle[0] == pytest.approx(25)
        assert 0.1 * 5 < middle[1] < 0.5 * 5


def test_the_share_certified_matches_the_recomputed_table(study):
    for share, expected in zip(at_25_nodes(study[2][0]), CERTIFIED, strict=True):
        passed = round(share * TRIALS)
        assert fisher_exact([[passed, TRIALS - passed], [expected, 100 - expected]]).pvalue > 0.01


def as_in_the_paper(noise, seed):
    """Whether GPM passes the test, and its iterations, on one trial's data."""
    settings = {"seed": seed, "topology.nodes": 25, "measurements.sigma_over_sqrt_n": noise}
    rows = netsync.run("boumal", settings | {"centralized.method": "eig"}).measurements
    data = np.eye(25) + 25 * noise**2 * rows.matrix().toarray()
    values, vectors = np.linalg.eigh(data)
    lifted, x = data + max(0, -values[0]) * np.eye(25), np.exp(1j * np.angle(vectors[:, -1]))
    iterations = 0
    while np.vdot(x, pull := lifted @ x).real < (1 - 1e-7) * np.abs(pull).sum():
        x, iterations = pull / np.abs(pull), iterations + 1
    values = np.linalg.eigvalsh(np.diag((data @ x * x.conj()).real) - data)
    return values[0] >= -1e-5 * abs(values[-1]), iterations


def test_the_maps_of_gpm_are_those_of_a_dense_eigensolver_on_the_same_data(study):
    table, _, panels = study
    seeds = table["seed"].unique().tolist()
    passed, iterations = np.mean([[as_in_the_paper(n, s) for n in NOISES] for s in seeds], 0).T
    assert at_25_nodes(panels[0]) == pytest.approx(passed)
    assert at_25_nodes(panels[1]) == pytest.approx(iterations)


def test_it_shows_what_the_paper_reports(study):
    _, report, (gpm, _, rtr, from_random, from_eigenvector, _, likelier) = study
    assert at_25_nodes(rtr) == pytest.approx(at_25_nodes(gpm), abs=1.5 / TRIALS)
    assert (at_25_nodes(from_eigenvector) < at_25_nodes(from_random)).all()
    assert (at_25_nodes(likelier)[:3] == 1).all()
    assert "more likely than the truth in 150 of 150 trials" in report.finding
