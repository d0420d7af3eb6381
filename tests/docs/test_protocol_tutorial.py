"""The tutorial as a reader follows it: save its files, make its changes, type its commands."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import netsync
from tests.docs.test_docs import OWN_PROTOCOL

_STEP = re.compile(r"(?:Save this as `(\S+)`[^`]*)?^```(\w+)\n(.*?)^```", re.M | re.S)


def follow(page, cli, monkeypatch):
    scope, saved = {}, {}
    for name, language, text in _STEP.findall(page.read_text("utf-8")):
        if name:
            saved[name] = text
            Path(name).write_text(text, "utf-8")
        elif language == "diff":
            old, new = (line[1:] for line in text.splitlines())
            assert old in saved["floodpi.py"]
            Path("floodpi.py").write_text(saved["floodpi.py"].replace(old, new), "utf-8")
        elif language == "sh":
            arguments = shlex.split(text)[1:]
            with monkeypatch.context() as patch:
                if arguments[0] == "sweep":
                    arguments += ["--jobs", 1, "--set", "sweep.trials=1"]
                else:  # pages are slow to draw, and have tests of their own
                    patch.setattr("netsync.report.write.draw_report", lambda *arguments: None)
                finished = cli(*arguments)
            assert finished.status == 0, finished.err
        else:
            exec(compile(text, page.name, "exec"), scope)


def test_the_tutorial_runs_and_finds_what_it_says(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    follow(OWN_PROTOCOL, cli, monkeypatch)

    first, stuck = netsync.load("first"), netsync.load("stuck")
    assert first.decentralized.rms_error_seconds == pytest.approx(1.4e-6, abs=0.1e-6)
    assert first.decentralized.bytes == 7 * first.decentralized.broadcasts
    assert stuck.decentralized.rms_error_seconds > 3 * first.decentralized.rms_error_seconds
    assert "error grows" in stuck.warnings[0]

    study = pd.read_csv("study/results.csv")["decentralized.rms_error_seconds"]
    assert max(study[3:]) < study[0] < study[1] < study[2]
