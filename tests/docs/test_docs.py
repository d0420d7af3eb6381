import re
import sys
import tomllib
import types
from pathlib import Path

import jsonschema
import matplotlib
import pytest

import netsync
from netsync import protocols
from netsync.protocols import wire
from netsync.scenario.bundled import bundled_scenarios
from netsync.scenario.loading import Draft
from tests.docs import api_reference, key_reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOK = ROOT / "docs/tutorials/notebook.md"  # which test_notebook.py runs in a kernel
OWN_PROTOCOL = ROOT / "docs/tutorials/protocol.md"  # which test_protocol_tutorial.py follows


def name_of(page):
    return page.relative_to(ROOT).as_posix()


every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page not in (NOTEBOOK, OWN_PROTOCOL)],
    ids=name_of,
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    monkeypatch.setitem(sys.modules, "example", types.ModuleType("example"))
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), vars(sys.modules["example"]))


@every_page
def test_toml_examples_are_valid_scenarios(page):
    for block in blocks(page, "toml"):
        if not block.startswith("[project"):
            Draft(tomllib.loads(block), page.name).validated()


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    listed = [page for page in PAGES[1:] if page.name != "index.md"]
    assert [page.name for page in listed if f"({name_of(page)})" not in readme] == []


def test_the_key_reference_matches_the_models():
    saved = key_reference.PAGE.read_text("utf-8")
    assert saved == key_reference.page(), "run: python tests/docs/key_reference.py"


def test_the_api_reference_matches_the_docstrings():
    saved = api_reference.PAGE.read_text("utf-8")
    assert saved == api_reference.page(), "run: python tests/docs/api_reference.py"


def test_the_api_reference_describes_every_public_name():
    saved = api_reference.PAGE.read_text("utf-8")
    for name in {*netsync.__all__, *protocols.__all__, *wire.__all__} - {"wire"}:
        assert re.search(rf"^(###|\|) `{name}`", saved, re.M), name
    assert re.findall(r"^\| (`\w+`).* \|  \|$", saved, re.M) == [], "give each a comment"


def test_the_json_schema_takes_the_bundled_scenarios_and_refuses_mistakes(cli):
    validator = jsonschema.Draft202012Validator(cli("scenarios", "--schema").json)
    validator.check_schema(validator.schema)
    for path in bundled_scenarios().values():
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for mistake in ({"links": {"los": 0.1}}, {"links": {"loss": 1.5}}, {"seed": "one"}):
        assert not validator.is_valid(mistake)


def test_every_public_name_resolves():
    assert all(getattr(netsync, name).__name__ == name for name in netsync.__all__)
