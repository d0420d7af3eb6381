"""The engines share their rules, so their agreement proves little. These figures are older."""

import json
from pathlib import Path

import pytest

from tests.engines.pinned import CASES, figures

PINNED = json.loads((Path(__file__).parents[1] / "fixtures" / "pinned.json").read_text())


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_users_protocol_gives_what_it_gave_in_the_first_release(engine):
    for name in CASES:
        for field, value in figures(name, engine).items():
            assert value == pytest.approx(PINNED[name][field], rel=1e-9, abs=1e-11), (name, field)
