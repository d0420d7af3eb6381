from dataclasses import replace

import pytest

import netsync
from netsync.protocols.registry import FOR_PHASES


def notes_on_frames(size, **links):
    protocol = replace(FOR_PHASES["gpm-plain"], size=lambda settings, node, links: size)
    scenario = {"topology": {"kind": "ring", "nodes": 4}, "duration": 10, "links": links}
    notes = netsync.run(scenario, protocol=protocol, engine="simpy").notes
    return [note for note in notes if "exceed one frame" in note]


@pytest.mark.parametrize("links", [{"loss": 0.3}, {"burst": {"good": 2, "bad": 2}}])
def test_a_run_says_when_lossy_links_spare_messages_of_several_frames(links):
    (note,) = notes_on_frames(117, **links)
    assert "40 broadcasts took 80 frames" in note
    assert "set links.frame_bytes = 116" in note


def test_where_frames_are_lost_one_by_one_it_says_what_that_costs():
    (note,) = notes_on_frames(50, loss=0.1, frame_bytes=20)
    assert "40 broadcasts took 120 frames. One lost frame loses its whole message" in note


def test_there_is_no_note_for_one_frame_or_without_loss():
    assert notes_on_frames(116, loss=0.3) == notes_on_frames(500) == []
