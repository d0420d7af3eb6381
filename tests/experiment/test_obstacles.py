"""A run that does not settle names the cause, and does not just ask for more time."""

import pytest

import netsync

PLAIN = {"name": "gpm-plain"}
GRID = {"kind": "grid", "nodes": 9}


def note_of(**scenario):
    result = netsync.run({"duration": 40, "topology": GRID, **scenario}, engine="simpy")
    [note] = [each for each in result.warnings if "The network" in each or "figures" in each]
    return note


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"links": {"loss": 0.5, "frame_bytes": 8}}, "Set protocol.max_bytes to links.frame_bytes"),
        # Nine bytes in five frames arrive with a chance of 1/32.
        (
            {"links": {"loss": 0.5, "frame_bytes": 2}, "protocol": PLAIN},
            "take 5 frames on average and all are needed, so 1 in 32 arrives",
        ),
        ({"links": {"loss": 0.95}}, "barely deliver: 1 in 20"),
        ({"links": {"burst": {"good": 20, "bad": 30}}}, "bursts of 30 s"),
        (
            {"radio": {"medium": "shared"}, "protocol": {"interval": "2 ms"}, "duration": 0.04},
            "saturated channel",
        ),
    ],
)
def test_with_fixed_phases(scenario, words):
    note = note_of(**scenario)
    assert words in note
    assert "duration" not in note


@pytest.mark.parametrize("model", [{}, {"clocks": {}, "duration": 80}], ids=["phases", "clocks"])
def test_a_link_that_barely_delivers_is_named(tmp_path, model):
    path = tmp_path / "links.csv"
    path.write_text("source,target,delivery\na,b,1\nb,c,0.001\nc,d,1\n")
    note = note_of(topology={"path": path}, **model)
    assert "link from b to c barely delivers: 1 in 1,000" in note
    assert "raise warmup" not in note
    assert "longer duration" not in note


def test_mild_loss_is_not_blamed_for_a_short_run():
    links = {"loss": 0.2, "frame_bytes": 116, "burst": {"good": 100, "bad": 1}}
    assert note_of(links=links, duration=4).endswith("Try a longer duration.")
