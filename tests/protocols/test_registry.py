import pytest

import netsync

PLUGIN = """
from dataclasses import dataclass, replace
from netsync.protocols.phases import tree
from netsync.protocols import Settings

@dataclass
class Tunable(Settings):
    size: int = 1

MINE = replace(
    tree.PROTOCOL, name="mine", settings=Tunable, size=lambda s, n, links: s.size, compilable=False
)
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    (tmp_path / "my_protocol.py").write_text(PLUGIN)
    info = tmp_path / "my_protocol-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: my-protocol\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netsync.protocols]\nmine = my_protocol:MINE\n")
    monkeypatch.syspath_prepend(tmp_path)


def test_an_installed_protocol_is_found_by_name_and_gets_its_options(plugin):
    scenario = {"duration": 3, "protocol": {"name": "mine", "options": {"size": 7}}}
    assert netsync.run(scenario).decentralized.bytes == 7 * 300
    with pytest.raises(netsync.InputError, match="Did you mean 'size'"):
        netsync.run(scenario, {"protocol.options.sise": 1})


def test_a_scenario_cannot_name_code(plugin):
    with pytest.raises(netsync.InputError, match="there is no protocol"):
        netsync.run({"protocol": {"name": "my_protocol:MINE"}})
