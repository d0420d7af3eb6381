import pytest

import netsync


@pytest.fixture
def read(file):
    return lambda text, **options: netsync.read_measurements(file(text), **options)


@pytest.fixture
def fitted(read):
    """Each clock's skew in ppm and last offset, by name, from a log's text."""

    def fit(text, **options):
        fit = netsync.solve(read(text, **options))
        lines = zip(fit.nodes, fit.skews_ppm, fit.last_offsets, strict=True)
        return {node: line for node, *line in lines if node not in fit.references}

    return fit
