"""The page in a real browser, offline."""

import shutil

import networkx as nx
import pandas as pd
import pytest

import netsync
from tests.report.browser import open_tab
from tests.sweeps.studies import varying

TITLE = '</title><script>window.ran = "title"</script> $\\oops{$'
LABEL = '"><script>window.ran = "node"</script><img src=x>'
_HANDS = "[...document.querySelectorAll('.node line')].map(l => l.transform.baseVal[0].angle)"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH to test the page in")
    with open_tab(chromium, tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture(scope="module")
def run_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    graph = nx.cycle_graph([LABEL, "$\\oops{$", 2, 3, 4])
    netsync.run({"title": TITLE, "duration": 20}, topology=graph).save(folder)
    return netsync.write_report(folder)


@pytest.fixture(scope="module")
def sweep_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    vary = {"title": [TITLE], "protocol": [{"options": {LABEL: k}} for k in (1, 2)]}
    netsync.sweep(varying(vary, protocol={"name": "none"}), out=folder, jobs=1)
    return netsync.write_report(folder)


@pytest.mark.parametrize("width", [1200, 360])
@pytest.mark.parametrize("name", ["run_page", "sweep_page"])
def test_the_page_stands_alone_and_fits_the_screen(tab, request, tmp_path, name, width):
    page = tmp_path / "alone.html"
    shutil.copy(request.getfixturevalue(name), page)
    tab.load(page, width)
    shown = tab.value("[...document.images].map(image => image.naturalWidth > 0)")
    assert len(shown) >= 2
    assert all(shown)
    assert tab.value("document.documentElement.scrollWidth") <= width
    assert tab.seen("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled") == []
    asked = [event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")]
    assert [url for url in asked if not url.startswith("data:")] == [page.as_uri()]


def test_the_slider_shows_the_saved_phases(tab, run_page):
    replay = pd.read_csv(run_page.parent / "replay.csv").groupby("time")["error"]
    degrees = [list(errors * 57.29578) for _, errors in replay]
    tab.load(run_page)
    assert tab.value(_HANDS) == pytest.approx(degrees[0], rel=1e-3)
    tab.value("document.getElementById('moment').focus()")
    tab.press("ArrowRight", 39)
    assert tab.value(_HANDS) == pytest.approx(degrees[1], rel=1e-3)
    tab.press("End", 35)
    assert tab.value(_HANDS) == pytest.approx(degrees[-1], rel=1e-3)
    readout = tab.value("document.getElementById('readout').textContent")
    error = pd.read_csv(run_page.parent / "trace.csv")["rms_error"].iloc[-1]
    assert readout == f"At 20 s: RMS {error:#.3g} rad"


def test_moving_nodes_and_their_links_follow_the_slider(tab, tmp_path):
    (tmp_path / "walk.csv").write_text("time,node,x,y\n0,a,0,0\n0,b,10,0\n100,a,0,0\n100,b,110,0\n")
    scenario = {"duration": 100, "clocks": {}, "mobility": {"path": tmp_path / "walk.csv"}}
    result = netsync.run(scenario, {"topology.range": 50})
    tab.load(netsync.write_report(result, tmp_path / "out"))
    walker = "document.querySelector('[data-label=b]')"
    state = f"""[{walker}.transform.baseVal[0].matrix.e, {walker}.textContent,
        document.querySelector('.links').getAttribute('d')]"""
    x, _, links = tab.value(state)
    assert x == pytest.approx(1000 * (10 + result.replay.times[0]) / 110, abs=0.5)
    assert links == f"M0,0L{x:.0f},0"
    tab.value("document.getElementById('moment').focus()")
    tab.press("End", 35)
    assert tab.value(state) == [1000, "b: isolated", ""]


def test_play_moves_the_slider(tab, run_page):
    tab.load(run_page)
    first_step = """new Promise(resolve => {
        document.getElementById('play').click();
        new MutationObserver(() => resolve(document.getElementById('moment').value))
            .observe(document.getElementById('readout'), {childList: true});
    })"""
    assert tab.value(first_step) == "1"


@pytest.mark.parametrize(("name", "holder"), [("run_page", ".node title"), ("sweep_page", "td")])
def test_markup_in_names_appears_as_text(tab, request, name, holder):
    tab.load(request.getfixturevalue(name))
    assert tab.value("[document.title, document.querySelector('h1').textContent]") == [TITLE] * 2
    texts = tab.value(f"[...document.querySelectorAll('{holder}')].map(each => each.textContent)")
    assert any(LABEL in text for text in texts)
    assert tab.value("window.ran") is None
