import pytest

from netsync.report.style import house_style


@pytest.fixture(autouse=True)
def _drawn_as_in_a_report():
    with house_style():
        yield
