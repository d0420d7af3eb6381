import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHORT = ("--set", "duration=5", "--set", "protocol.name=gpm-plain")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built wheel, unpacked away from the checkout as pip would."""
    folder = tmp_path_factory.mktemp("installation")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run_installed(site, *arguments, **env):
    command = [sys.executable, "-B", "-m", "netsync", "run", "quickstart", "--json", *arguments]
    env = {**os.environ, "NUMBA_CACHE_DIR": "", **env}
    return subprocess.run(command, cwd=site, env=env, check=True, capture_output=True, text=True)


def test_a_wheel_brings_its_scenarios_templates_and_types(site, tmp_path):
    summary = json.loads(run_installed(site, "--set", "duration=150", "--out", tmp_path).stdout)
    assert summary["decentralized"]["verdict"] == "certified"
    assert list(tmp_path.glob("*.html"))
    assert (site / "netsync" / "py.typed").exists()


def test_compiled_code_is_cached_until_a_handler_changes(site):
    def is_cached():
        script = (
            "from netsync.engines import deployment, kernels\n"
            "from netsync.protocols.phases.gpm_plain import PROTOCOL\n"
            "print(kernels.kernels_for(PROTOCOL, deployment.Features()).are_ready)"
        )
        command = [sys.executable, "-c", script]
        env = {**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
        return subprocess.check_output(command, cwd=site, env=env, text=True) == "True\n"

    run_installed(site, *SHORT, "--engine", "compiled")
    assert is_cached()
    with (site / "netsync" / "protocols" / "neighbors.py").open("a") as helper:
        helper.write("_FEWEST_MISSES = 9\n")
    assert not is_cached()


@pytest.mark.skipif(sys.platform != "linux", reason="relies on XDG_CACHE_HOME")
def test_it_compiles_where_no_cache_can_be_written(site, tmp_path):
    # A file in the way stops root too, which permissions would not.
    shutil.copytree(site, tmp_path / "site", ignore=shutil.ignore_patterns("__pycache__"))
    for package in ("engines", "engines/rules"):
        (blocked := tmp_path / "site" / "netsync" / package / "__pycache__").touch()
    finished = run_installed(
        tmp_path / "site", *SHORT, "--engine", "compiled", XDG_CACHE_HOME=str(blocked)
    )
    assert json.loads(finished.stdout)["engine"] == "compiled"
    assert not list(tmp_path.rglob("*.nbc"))
