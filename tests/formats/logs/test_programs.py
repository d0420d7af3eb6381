"""Logs of linuxptp, chrony, ntpd and TEMPO2. Each shows a clock that is known by construction."""

import numpy as np
import pytest

import netsync
from netsync import InputError

approx = pytest.approx
PTP4L = "master offset {:10} s{} freq      +0 path delay       800"
CHRONY_BANNER = (
    f"{'=' * 60}\n   Date (UTC) Time     IP Address   L St 123 567 ABCD  LP RP Score    Offset\n"
    f"{'=' * 60}\n"
)


def ptp4l(prefix="ptp4l[{}.000]: ", offsets=(1000, 3000, 5000, 7000), states="0000", start=100):
    rows = enumerate(zip(offsets, states, strict=True), start)
    return "".join(prefix.format(time) + PTP4L.format(*row) + "\n" for time, row in rows)


def chrony(minute, offset, server="192.0.2.1", tests="111 111", delay=0.01):
    return (
        f"2024-01-01 00:{minute:02}:00 {server:15} N  2 {tests} 1111   6  6 0.00 {offset:10.3e} "
        f"{delay:10.3e}  1.000e-06  1.000e-03  1.000e-03 C0000202 4B K K\n"
    )


CHRONY = CHRONY_BANNER + "".join(chrony(k, 1e-3 + 6e-5 * k) for k in range(4))
OVER_MIDNIGHT = ("60000 86200.000", "60000 86300.000", "60001 0.000", "60001 100.000")
PEERSTATS = "".join(
    f"{when} 192.0.2.1 9614 {1e-3 + 1e-4 * k:.9f} 0.010000000 0.001000000 0.000100000\n"
    for k, when in enumerate(OVER_MIDNIGHT)
)
LOOPSTATS = "".join(
    f"{when} {1e-3 + 1e-4 * k:.9f} 13.778 0.000351733 0.013380 6\n"
    for k, when in enumerate(OVER_MIDNIGHT)
)
RAWSTATS = "".join(
    f"{when} 2001:db8::1 - 3886358{k}00.000000000 3886358{k}00.006{k}00001 "
    f"3886358{k}00.007{k}00001 3886358{k}00.011000000 0 4 4 2 6 -20 0.001 0.002 192.0.2.9\n"
    for k, when in enumerate(OVER_MIDNIGHT)
)
TEMPO2 = (
    "# UTC(lab) UTC(GPS) 10\n# a remark\n0 0\n60000.5 0\n60001.5 8.64e-5 maser reset\n99999 0\n"
)


@pytest.mark.parametrize(
    "prefix",
    [
        "ptp4l[{}.000]: ",
        "ptp4l[{}.000]: [ptp4l.0.config:6] ",
        "Jan  1 00:00:00 lab ptp4l: [{}.000] ",
        "Jan 01 00:00:00 lab-2.example ptp4l[812]: ptp4l[{}.000]: ",
        "2024-01-01T00:00:00.123456+01:00 lab ptp4l[812]: [{}.000] ",
        "[   99.999999] lab ptp4l[812]: [{}.000] ",
    ],
)
def test_ptp4l_is_found_behind_any_prefix_and_among_other_messages(fitted, prefix):
    other = prefix.format(99) + "port 1: LISTENING to UNCALIBRATED on RS_SLAVE\n"
    assert fitted(other * 200 + ptp4l(prefix) + other) == {"clock": approx([2, 7e-6])}


def test_a_servo_is_reported_and_its_step_is_taken_from_the_log(read):
    offsets = -1_700_000_000_000_002_000, -1_700_000_000_000_000_000, 30, 20, 10
    fit = netsync.solve(read(ptp4l(offsets=offsets, states="01222")))
    assert [(step.node, step.size) for step in fit.steps] == [("clock", approx(1.7e9))]
    assert fit.last_offsets[0] == approx(1e-8)
    assert "A servo is steering clock" in fit.warnings[-1]
    assert not netsync.solve(read(ptp4l())).warnings


def test_the_programs_and_hosts_of_one_system_log_stay_apart(fitted):
    phc2sys = "".join(
        f"Jan  1 00:00:00 a phc2sys: [{k}.500] CLOCK_REALTIME phc offset "
        f"{-5000 * (k - 103)} s2 freq -1200 delay 510\n"
        for k in range(100, 104)
    )
    text = ptp4l("Jan  1 00:00:00 a ptp4l: [{}.500] ") + phc2sys
    text += ptp4l("Jan  1 00:00:00 b ptp4l: [{}.500] ", offsets=(3, 2, 1, 0))
    assert fitted(text) == {
        "a clock": approx([2, 7e-6]),
        "a CLOCK_REALTIME": approx([-5, 0]),
        "b clock": approx([-1e-3, 0]),
    }


def test_lines_that_reach_the_journal_twice_count_once(read):
    assert len(read("".join(2 * line for line in ptp4l().splitlines(keepends=True))).i) == 4


def test_after_a_reboot_the_later_lines_are_the_end(fitted):
    assert fitted(ptp4l() + ptp4l(offsets=(0, 5, 10, 15), start=7)) == {
        "clock": approx([0.005, 15e-9])
    }


@pytest.mark.parametrize(
    ("text", "node", "skew", "last"),
    [
        (CHRONY, "192.0.2.1", 1, 1.18e-3),
        (PEERSTATS, "192.0.2.1", 1, 1.3e-3),
        (LOOPSTATS, "clock", -1, -1.3e-3),  # a positive offset means that the host is behind
        (RAWSTATS, "2001:db8::1", 1, 1.300001e-3),
        (TEMPO2, "UTC(GPS)", 1e-3, 8.64e-5),
    ],
    ids=["chrony", "peerstats", "loopstats", "rawstats", "tempo2"],
)
def test_each_format_has_its_own_sign_and_time(fitted, text, node, skew, last):
    assert fitted(text) == {node: approx([skew, last], rel=1e-9)}


def test_dates_of_every_format_become_unix_times(read):
    assert read(CHRONY).time.whole[0] == np.datetime64("2024-01-01", "s").astype(int)
    assert read(PEERSTATS).time.whole[2] == np.datetime64("2023-02-26", "s").astype(int)


def test_chrony_skips_failed_packets_and_names_damaged_lines(read):
    log = read(CHRONY + chrony(5, 0, tests="101 111") + CHRONY_BANNER + chrony(6, 1)[:70] + "\n")
    assert len(log.i) == 4
    assert log.notes[1:] == (
        "Skipped 1 damaged line (line 12).",
        "Skipped 1 line that failed NTP's tests (line 8).",
    )


def test_a_step_against_the_only_server_is_the_hosts(read):
    text = "".join(chrony(k, 1e-6 * (k % 3) + 0.005 * (k < 10)) for k in range(20))
    assert [(s.node, s.size) for s in netsync.solve(read(text)).steps] == [
        ("host", approx(0.005, rel=1e-3))
    ]


def test_a_server_that_ntpd_does_not_follow_shows_no_servo(read):
    assert read(PEERSTATS).origin.steered == ("host",)
    assert read(PEERSTATS.replace("9614", "9014")).origin.steered == ()


def test_numbered_columns_make_no_clocks_of_times(read):
    log = read(ptp4l(), columns={"offset": 4}, unit="ns")
    assert log.nodes == ["clock", "reference"]
    assert "were not used" in log.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ptp4l[5.000]: rms    5 max   10 freq -3000 +/-   4\n", "summary_interval"),
        ("   Date (UTC) Time     IP Address   St   Freq ppm   Skew ppm\n1 2\n", "tracking.log"),
        (chrony(0, 0, tests="000 111"), "no line that can be used"),
        (chrony(0, 1) + chrony(61, 1), "line 2.*not a date"),
        (chrony(0, 1) + chrony(1, 1e40), "line 2.*too large"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_green_bank_clock_file_ends_at_its_last_reading(data):
    fit = netsync.solve(netsync.read_measurements(data / "clocks" / "gbt2gps.clk"))
    assert (fit.nodes, len(fit.residuals)) == (["UTC(GPS)", "UTC(GBT)"], 8407)
    assert fit.last_offsets[0] == approx(0.43e-6, abs=0.01e-6)
    assert fit.steps
    assert len(fit.wild_rows)
