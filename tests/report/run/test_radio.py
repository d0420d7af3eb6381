"""Losses and power, as a run's tables and figures show them."""

import pytest
from matplotlib.figure import Figure

import netsync
from netsync.report.run.describe import describe_run
from netsync.results.radio import RadioReport
from netsync.results.radio_tables import loss_tables

STAR = {"duration": 60, "topology": {"kind": "star", "nodes": 6}, "clocks": {}}


def test_unsent_broadcasts_and_lost_messages_are_shares_of_their_own_totals():
    counts = {"access_failures": 10, "collisions": 30, "link_losses": 70, "burst_losses": 0}
    report = RadioReport(
        broadcasts=50, deliveries=100, bytes=1, frames=1, energy_joules=1, **counts
    )
    assert loss_tables(report)[0].rows == [
        ["Not sent: channel busy", "10", "20.0%"],
        ["Lost: the link's own loss", "70", "35.0%"],
        ["Lost: collision", "30", "15.0%"],
    ]


def test_the_figures_show_the_loss_asked_for_and_the_hub_as_hungriest():
    result = netsync.run(STAR, {"radio.listening": "scheduled", "links.loss": 0.3})
    [bar] = result.plot("losses", ax=Figure().subplots()).patches
    assert bar.get_width() == pytest.approx(0.3, abs=0.06)
    scale = result.plot("power", ax=Figure().subplots()).figure.axes[-1]
    assert scale.get_ylim() == (0, result.decentralized.max_power_mw)
    assert result.to_dataframe("power").set_index("node")["power_mw"].idxmax() == 0
    assert "battery would last" in describe_run(result).finding


def test_a_radio_that_neither_sleeps_nor_loses_has_no_figures():
    result = netsync.run(STAR, {"duration": 4, "radio.listening": "always"})
    assert not {"losses", "power"} & set(result.plots)
