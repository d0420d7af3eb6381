"""Clock logs from the command line to the folder, and back into a notebook."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import netsync

NAME = "<b>$x$"


@pytest.fixture
def log(tmp_path):
    """A clock that gains 10 ppm, and is set back by 5 ms after 295 s."""
    time = 10.0 * np.arange(60)
    offset = 1e-5 * time + 5e-3 * (time < 295) + np.random.default_rng(0).normal(0, 1e-6, 60)
    table = pd.DataFrame({"i": NAME, "j": "gps", "time": time, "offset": offset})
    table.to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def test_a_fit_is_printed_drawn_and_opened_again(cli, log, tmp_path):
    out = tmp_path / "out"
    done = cli("solve", log, "--reference", "gps", "--out", out)
    assert done.out.split()[:3] == ["node", "last", "offset"]
    assert "-5 ms     290 s   300 s" in done.out
    assert "Warning: Found 1 step" in done.err
    assert {"offsets.png", "residuals.png", "report.html"} < {file.name for file in out.iterdir()}

    fit, saved = netsync.solve(netsync.read_measurements(log), reference=["gps"]), netsync.load(out)
    assert (saved.steps, saved.warnings) == (fit.steps, fit.warnings)
    assert saved.last_offsets == pytest.approx([5.9e-3, 0], abs=1e-6)
    for name in ("clocks", "residuals", "steps"):
        pd.testing.assert_frame_equal(saved.to_dataframe(name), fit.to_dataframe(name))
    for result in (fit, saved, fit.measurements):
        assert len(repr(result)) < 100
        assert "&lt;b&gt;" in result._repr_html_()
    axes = saved.plot(ax=Figure().subplots())
    assert [text.get_text() for text in axes.get_legend().texts] == ["Fit", f"{NAME} − gps", "Step"]


def test_the_printed_verdict_never_certifies_a_line_that_does_not_fit(cli, tmp_path):
    (tmp_path / "log").write_text("".join(f"{t} {t * t}e-8\n" for t in range(0, 400, 20)))
    done = cli("solve", tmp_path / "log")
    assert "a line does not fit" in done.out
    assert "certified" not in done.out
    assert cli("solve", tmp_path / "log", "--json").json["line_fits"] is False


def test_stability_is_printed_drawn_and_opened_again(cli, log, tmp_path):
    out = tmp_path / "out"
    done = cli("stability", log, "--out", out, "--json")
    (pair,) = done.json["pairs"]
    assert (pair["i"], pair["j"], pair["tau"]) == (NAME, "gps", [10, 20, 40])
    assert pair["timestamp_noise"] == pytest.approx(1e-6, rel=0.3)
    assert (out / "allan_deviation.png").exists()
    assert (out / "clocks.toml").read_text() in cli("stability", log).out

    saved = netsync.load(out)
    assert json.loads(json.dumps(saved.summary())) == done.json
    assert saved.to_dataframe()["allan_deviation"].tolist() == pair["allan_deviation"]
    assert "&lt;b&gt;" in saved._repr_html_()
    assert saved.plot(ax=Figure().subplots()).get_yscale() == "log"


def test_a_fit_of_the_first_release_opens_and_says_that_it_was_not_checked(request):
    saved = netsync.load(request.config.rootpath / "tests" / "fixtures" / "format-1" / "fit")
    assert saved.skews_ppm == pytest.approx([20, 0])
    assert "earlier release" in saved._repr_html_()
    assert saved.plots == ["residuals"]
    assert saved.plot(ax=Figure().subplots()).lines
