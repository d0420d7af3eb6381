from dataclasses import replace

import networkx as nx
import pytest

import netsync
from netsync.core.errors import InputError
from netsync.formats.protocol_file import own_protocols
from netsync.protocols.phases import gpm_plain
from netsync.scenario.loading import Draft
from netsync.sweeps.plan import Plan
from netsync.sweeps.study import Study
from tests.sweeps.studies import MISCHIEVOUS, SMALL, varying


def study_of(keys, graph=None, protocol=None):
    return Study.of(Plan.of(Draft(keys)), graph, own_protocols(protocol))


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"links.los": [0.1]}, "Did you mean 'loss'"),
        ({"links.loss": [0.1, 1.5]}, "with links.loss = 1.5: links.loss cannot be 1.5"),
        ({"protocol.name": ["tree", "howerd"]}, "Did you mean 'howard'"),
        ({"protocol.name": ["gpm", "tree"], "protocol.inertia": [2]}, "no such setting"),
        ({"topology": [{}, {"kind": "file", "path": "absent.csv"}]}, "absent.csv"),
        ({"faults": [[], [{"at": 1, "kind": "crash", "nodes": [99]}]]}, "99"),
        ({"topology.kind": ["grid", "tree"], "measurements.sigma_exponent": [1]}, "no positions"),
        ({"links.delay": ["1 ms", 0.001]}, "are the same setting"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_run_or_written(tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        netsync.sweep(varying(vary), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("vary", "given", "message"),
    [
        ({"protocol.name": ["tree"]}, {"protocol": MISCHIEVOUS}, "Add 'mischievous'"),
        ({"topology.kind": ["ring"]}, {"topology": nx.path_graph(3)}, "Add 'graph'"),
        ({"topology.nodes": [5, 6]}, {"topology": nx.path_graph(3)}, "changes nothing"),
    ],
)
def test_nothing_given_is_silently_ignored(vary, given, message):
    with pytest.raises(InputError, match=message):
        netsync.sweep(varying(vary), **given)


def test_the_whole_study_decides_the_engine():
    assert set(study_of(SMALL).engines) == {"simpy"}
    many = study_of(varying(SMALL["sweep"]["vary"], trials=1000))
    assert set(many.engines) == {"compiled"}
    assert len(many.to_compile) == 1


def test_identity_ignores_trials_title_and_spelling():
    same = varying(SMALL["sweep"]["vary"], trials=50, title="Other", duration="20000 ms")
    assert study_of(same).identity == study_of(SMALL).identity
    assert study_of({**SMALL, "seed": 2}).identity != study_of(SMALL).identity


def test_identity_covers_the_contents_of_a_file_and_not_its_place(tmp_path):
    def identity(name, text):
        (tmp_path / name).write_text(text)
        return study_of({**SMALL, "topology": {"path": tmp_path / name}}).identity

    first = identity("a.csv", "i,j\n0,1\n1,2\n")
    assert identity("b.csv", "i,j\n0,1\n1,2\n") == first
    assert identity("a.csv", "i,j\n0,1\n0,2\n") != first


def test_identity_covers_a_graph():
    keys = {**SMALL, "topology": {"kind": "graph"}}
    graphs = nx.path_graph(4), nx.path_graph(4), nx.cycle_graph(4)
    path, same, cycle = (study_of(keys, graph).identity for graph in graphs)
    assert path == same != cycle


def test_identity_covers_the_code_of_a_protocol():
    def identity(gain):
        def estimate(settings, node, now):
            return gain * gpm_plain.estimate(settings, node, now)

        return study_of(SMALL, None, replace(gpm_plain.PROTOCOL, estimate=estimate)).identity

    assert identity(1.0) == identity(1.0) != identity(2.0)
