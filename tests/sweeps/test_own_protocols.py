"""Protocols of the user's own, from files and beside the built-in ones."""

import hashlib
import shlex
import sys

import pytest
import tomli_w

import netsync
from netsync.core.errors import InputError
from netsync.formats.protocol_file import own_protocols
from tests.sweeps.studies import MISCHIEVOUS, SMALL, protocol_file, repeatable_rows, varying


def bytes_a_broadcast(table):
    return list(table["decentralized.bytes"] / table["decentralized.broadcasts"])


def test_several_join_the_built_in_ones_each_with_its_options(tmp_path):
    files = [protocol_file(tmp_path / name, name, extra) for name, extra in (("a", 0), ("b", 100))]
    names = ["tree", {"name": "a", "options": {"size": 7}}, {"name": "howard", "power_rounds": 3}]
    table = netsync.sweep(varying({"protocol.name": names}), protocol=files, jobs=1)
    assert list(table["protocol.name"]) == ["tree", "a", "howard", "b"]
    assert list(table["decentralized.protocol"]) == list(table["protocol.name"])
    assert bytes_a_broadcast(table)[1::2] == [7, 103]  # each has its own module `helper`
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    ("vary", "settings", "count", "expected"),
    [
        ({}, {}, 1, ["mischievous"]),
        ({}, {}, 2, ["mischievous", "a"]),
        ({}, {"protocol.name": "tree"}, 1, ["tree", "mischievous"]),
        ({"protocol.name": ["a", "tree"]}, {}, 2, ["a", "tree", "mischievous"]),
    ],
)
def test_every_protocol_given_is_run(tmp_path, vary, settings, count, expected):
    own = [MISCHIEVOUS, protocol_file(tmp_path)][:count]
    table = netsync.sweep(varying(vary, duration=2), settings, protocol=own, jobs=1)
    assert list(table["decentralized.protocol"]) == expected


def saved_command(folder):
    [line] = [x for x in (folder / "scenario.toml").read_text().splitlines() if "--protocol" in x]
    return shlex.split(line)[2:]


@pytest.mark.parametrize(("command", "table"), [("run", "nodes.csv"), ("sweep", "results.csv")])
def test_a_saved_result_says_how_to_repeat_it(cli, tmp_path, monkeypatch, command, table):
    monkeypatch.setattr("netsync.report.write.save_figure", lambda *_: b"")
    file = protocol_file(tmp_path / "my code")
    (tmp_path / "s.toml").write_text(tomli_w.dumps(varying({}, duration=3)))
    monkeypatch.chdir(tmp_path)
    assert cli(command, "s.toml", "--protocol", "my code/mine.py", "--out", "out").status == 0

    monkeypatch.chdir(out := tmp_path / "out")
    assert hashlib.sha256(file.read_bytes()).hexdigest() in (out / "scenario.toml").read_text()
    assert "--protocol FILE.py" in cli(command, "scenario.toml", "--out", "again").err
    assert cli(*saved_command(out)).status == 0
    assert repeatable_rows(out / "again", table) == repeatable_rows(out, table)


def test_a_sweep_resumes_until_the_code_changes(tmp_path):
    file, keys = protocol_file(tmp_path), varying({}, duration=2)
    netsync.sweep(keys, protocol=file, out=tmp_path / "out")
    file.write_text("# A remark changes nothing.\n" + file.read_text())
    netsync.sweep(keys, protocol=file, out=tmp_path / "out")
    protocol_file(tmp_path, extra=100)
    with pytest.raises(InputError, match="holds a different study"):
        netsync.sweep(keys, protocol=file, out=tmp_path / "out")


def test_a_name_chooses_by_variable_or_by_protocol(tmp_path):
    file = protocol_file(tmp_path)
    file.write_text(file.read_text() + "ALIAS = MINE\nOTHER = replace(MINE, name='b')\n")
    for suffix, names in {"": ["a", "b"], ":OTHER": ["b"], ":a": ["a"]}.items():
        assert [own.protocol.name for own in own_protocols(f"{file}{suffix}")] == names
    with pytest.raises(InputError, match="a run takes one, and these are a, b"):
        netsync.run(SMALL, protocol=file)
    with pytest.raises(InputError, match=r"no protocol 'OTHR'\. .*OTHER"):
        own_protocols(f"{file}:OTHR")
    with pytest.raises(InputError, match="two of those given have the name 'a'"):
        own_protocols([file, file])


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("x = 1\ndef f(:\n", "p.py", "p.py, line 2: "),
        ("x = 1\nimport absent\n", "p.py", "p.py, line 2: ModuleNotFoundError"),
        ("raise SystemExit(3)", "p.py", "p.py, line 1: SystemExit"),
        ("from netsync.protocols.phases.tree import PROTOCOL", "p.py", "defines no protocol"),
        ("", "absent.py", "there is no such file"),
        ("", "ftsp", "set the key protocol.name"),
    ],
)
def test_a_bad_file_gives_one_message(cli, tmp_path, monkeypatch, text, given, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.py").write_text(text)
    done = cli("run", "quickstart", "--protocol", given)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_a_file_cannot_take_the_place_of_a_built_in_protocol(tmp_path):
    with pytest.raises(InputError, match="'tree' is the name of a built-in protocol"):
        own_protocols(protocol_file(tmp_path, "tree"))
    assert own_protocols(protocol_file(tmp_path, "ftsp"))  # which is for the other model


def test_a_run_refuses_to_name_one_protocol_and_run_another(cli, tmp_path):
    file = protocol_file(tmp_path)
    done = cli("run", "quickstart", "--protocol", file, "--set", "protocol.name=tree")
    assert "protocol.name is set to 'tree'" in done.err
