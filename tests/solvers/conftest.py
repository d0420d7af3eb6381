import pytest

from netsync.solvers.linear import Pattern


@pytest.fixture(params=["dense", "sparse", "iterative"])
def strategy(request, monkeypatch):
    """Force each kind of linear algebra onto problems small enough for a dense oracle."""
    monkeypatch.setattr(Pattern, "strategy", request.param)
    return request.param
