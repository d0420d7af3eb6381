import codecs

import pytest

import netsync
from netsync.scenario.json_schema import scenario_schema
from netsync.scenario.loading import parse_settings, read_draft

TEXT = 'seed = 7\n[links]\ndelay = "5ms"\njitter = "5 µs"\nasymmetry = 1e-3\n'


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    links = read_draft(tmp_path / "s.toml").validated().links
    assert (links.delay, links.jitter, links.asymmetry) == (0.005, 5e-6, 0.001)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[links]\nlos = 0.1", r"unknown key 'links.los'\. Did you mean 'loss'\?"),
        ("[link]\nloss = 0.1", "Did you mean 'links'"),
        ("loss = 0.1", "Did you mean 'links.loss'"),
        ("[links]\nduration = 5", "Did you mean 'duration'"),
        ("[links]\nloss = 1.5", r"links.loss cannot be 1.5\. Make it at most 1\."),
        ("[links]\nloss = nan", "links.loss cannot be nan"),
        ("[links]\nloss = true", "links.loss: true is not a number"),
        (
            "[links]\nloss = '10%'",
            "links.loss cannot be '10%'. Make it a plain number.* 0.1 for 10%",
        ),
        ("[links]\nloss = 0,1", r"line 2 \(loss = 0,1\)"),
        ("[links]\ndelay = 5 ms", "line 2 .* straight quotes"),
        ("[links]\ndelay = '5 parsecs'", "links.delay: '5 parsecs' is not a time"),
        ("[links]\ndelay = '-5 ms'", "links.delay cannot be .* at least 0"),
        ("links = 3", "links cannot be 3. Make it a table"),
        ("[measurements]\nsigma = -1", "measurements.sigma cannot be -1. Make it at least 0"),
        ("[measurements]\nsigma = 1\nsigma_over_sqrt_n = 1", "Remove one"),
        ("[measurements]\nsigma = 1\npath = 'a.csv'", "sigma is for simulated noise"),
        ("[topology]\nkind = 'gird'", "Did you mean 'grid'"),
        ("[topology]\nnodes = 10.5", "topology.nodes cannot be 10.5"),
        ("[topology]\nkind = 'ring'\nrange = 7", "range is for a topology from a file"),
        ("[topology]\npath = 'absent.csv'", "absent.csv"),
        ('[topology]\npath = "C:\\Users\\a.csv"', "single quotes"),
        ("[topology]\nkind = 'complete'\nnodes = 1000000", "past the limit"),
        ("[protocol]\nname = 'howerd'", "Did you mean 'howard'"),
        ("[protocol]\nname = 'tree'\nrobust = true", "protocol.robust: the protocol 'tree' has no"),
        ("[protocol]\ninterval = 0", "protocol.interval cannot be 0"),
        ("duration = '1 week'\n[protocol]\ninterval = '1 us'", "past the limit"),
        ("[faults]\nat = 1", r"under \[\[faults\]\]"),
        ("[[faults]]\nkind = 'crash'\nnodes = [1]", r"faults\[0\].at is missing"),
        ("[[faults]]\nat = 1\nkind = 'crash'\nlinks = [[0, 1]]", "exactly one of: nodes, share"),
        ("[[faults]]\nat = 1\nkind = 'crash'\nnodes = [100]", r"faults\[0\].nodes: .* no node 100"),
        ("[[faults]]\nat = 1\nkind = 'cut'\nlinks = [[0, 0]]", "no link between 0 and 0"),
        ("format = 2", "later netsync"),
        ("", "sets nothing"),
    ],
)
def test_a_mistake_gets_one_message_that_names_it(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(netsync.InputError, match=message) as refusal:
        netsync.run(tmp_path / "s.toml")
    assert "\n" not in str(refusal.value)


def test_paths_are_relative_to_the_scenario_but_typed_ones_to_the_shell(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "s.toml").write_text("[topology]\npath = 'data\\links.csv'")
    monkeypatch.chdir(tmp_path)
    draft = read_draft("study/s.toml")
    assert draft.validated().topology.path == tmp_path / "study" / "data" / "links.csv"
    typed = draft.with_settings(parse_settings(["topology.path=other.csv"]))
    assert typed.validated().topology.path == tmp_path / "other.csv"


def test_settings_are_toml_values_or_plain_text():
    typed = ["links.delay=5 ms", "topology.kind=ring", "faults.1.at = 260", "protocol.robust=true"]
    scenario = read_draft("partition").with_settings(parse_settings(typed)).validated()
    assert (scenario.links.delay, scenario.topology.kind) == (0.005, "ring")
    assert (scenario.faults[1].at, scenario.protocol.robust) == (260, True)


def test_setting_a_path_replaces_a_generated_topology():
    draft = read_draft("quickstart").with_settings({"topology.path": "lab.csv"})
    assert draft.validated().topology.kind == "file"


def test_one_way_of_giving_the_noise_replaces_the_other():
    draft = read_draft("quickstart").with_settings({"measurements.sigma_over_sqrt_n": 0.3})
    assert draft.validated().measurements.sigma_for(100) == 3


def test_a_scenario_shows_only_what_differs_from_the_defaults():
    scenario = read_draft({"seed": 7, "links": {"loss": 0.5}}).validated()
    assert repr(scenario) == "Scenario(seed=7, links=LinksTable(loss=0.5))"


def test_the_schema_states_no_default_that_depends_on_other_keys():
    radio = scenario_schema()["$defs"]["RadioTable"]["properties"]
    assert ("default" in radio["listening"], radio["queue"]["default"]) == (False, 8)
