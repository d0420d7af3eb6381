"""Tables of one pair, of exchanges, of broadcasts and of frequencies."""

import numpy as np
import pytest

import netsync
from netsync import InputError

approx = pytest.approx
NOON = 1_706_702_400  # 2024-01-31T12:00:00Z
UWB = {"tick": "63.8976 GHz", "counter_bits": 40}
CLOCKS = {"a": (0.0, 0.0), "b": (100.0, 20e-6), "c": (-50.0, -10e-6), "d": (7.0, 5e-6)}


def reading(node, time):
    offset, skew = CLOCKS[node]
    return offset + (1 + skew) * time


def as_ticks(seconds):
    return round(seconds * 63.8976e9) % 2**40


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def exchange(asker, answerer, time):
    ends = zip((asker, answerer, answerer, asker), (0, 0.005, 0.006, 0.011), strict=True)
    return [reading(node, time + later) for node, later in ends]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,offset\n0,0.001\n10,0.0012\n20,0.0014\n", {}),
        ("0 0.001\n10 0.0012\n20 0.0014\n", {}),
        ("t;phase (ms);volts\n0;1;3,3\n10;1,2;3,2\n20;1,4;3,1\n", {}),
        ("id,time,offset\n1,0,0.001\n2,10,0.0012\n3,20,0.0014\n", {}),
        ("9 0 1 0.5\n9 10 1.2 0.7\n9 20 1.4 0.6\n", {"columns": {"time": 2, "offset": "3 (ms)"}}),
        ("0.001\n0.0012\n0.0014\n", {"interval": "10 s"}),
        ("Run 7\noffset (us)\n800\nNaN\n1200\n1400\n", {"interval": 10}),
        ("offset\nms\n1\n1.2\n1.4\n", {"interval": 10}),
        ("1,0\n1,2\n1,4\n", {"interval": "0.1 Hz", "unit": "ms"}),
        ("seq,offset\n1,0.001\n2,0.0012\n3,0.0014\n", {"interval": 10}),
        ("time,offset\n0,10\n100000,12\n200000,14\n", {"tick": "10 kHz"}),
    ],
)
def test_one_pair_is_clock_against_reference(fitted, text, options):
    assert fitted(text, **options) == {"clock": approx([20, 0.0014])}


def test_a_column_of_nodes_gives_each_against_the_reference(fitted):
    text = "node,time,offset\n1,0,0\n2,0,1\n1,10,1e-5\n2,10,1\n"
    assert fitted(text) == {"1": approx([1, 1e-5]), "2": approx([0, 1])}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("mjd", "60340.5", "60341.5"),
        ("time (MJD)", "60340.5", "60341.5"),
        ("date", "45322.5", "45323.5"),
        ("time (serial)", "45322.5", "45323.5"),
        ("date,time", "2024-01-31,12:00:00", "2024-02-01,12:00:00"),
        ("Date,Time", "1/31/2024,12:00 PM", "2/1/2024,12:00 PM"),
        ("date,time", "2024-01-31T00:00:00,12:00:00", "2024-02-01T00:00:00,12:00:00"),
        ("mjd,time", "60340,12:00:00", "60341,12:00:00"),
        ("date,time", f"2024-01-31,{NOON}", f"2024-02-01,{NOON + 86400}"),
    ],
)
def test_every_form_of_date_gives_the_same_instant(read, header, first, second):
    time = read(f"i,j,{header},offset\na,b,{first},0\na,b,{second},0\n").time
    assert time.floats().tolist() == [NOON, NOON + 86400]


def test_seconds_past_midnight_join_their_day(read):
    time = read("mjd,time,offset\n60340,43200,0\n60341,0.5,0\n").time
    assert time.floats().tolist() == [NOON, NOON + 43200.5]


@pytest.mark.parametrize(("order", "days"), [("dmy", 29), ("mdy", 1)])
def test_the_order_of_day_and_month_can_be_given(read, order, days):
    text = "time,offset\n01/02/2024,0\n01/03/2024,0\n"
    assert np.ptp(read(text, date_order=order).time.whole) == days * 86400


def test_ticks_of_a_counter_that_wraps(fitted):
    rows = [(as_ticks(t), as_ticks(3.3 + t * (1 + 12e-6)) - as_ticks(t)) for t in range(0, 40, 5)]
    assert fitted(table("time (ticks),offset (ticks)", rows), **UWB) == {
        "clock": approx([12, 3.30042])
    }


def test_the_quickest_exchanges_are_trusted(fitted):
    queued = [0, 30, 12, 0, 45, 20, 60, 0]
    rows = [(10 * k, 2 + wait / 2, 10 + wait) for k, wait in enumerate(queued)]
    skew, last = fitted(table("time,offset_ms,delay", rows))["clock"]
    assert (skew, last) == (approx(0, abs=1e-3), approx(0.002, abs=1e-8))


def test_the_reference_stamps_t1_and_t4(read, fitted):
    text = table("t1,t2,t3,t4", [exchange("a", "b", time) for time in (0, 100, 200)])
    assert fitted(text) == {"clock": approx([20, 100 + 20e-6 * 200.0055], abs=1e-6)}
    assert read(text).delay == approx(0.01, abs=1e-7)


def test_exchanges_keep_their_nanoseconds(read):
    log = read(
        "T1,T2,T3,T4\n" + ",".join(str(NOON * 10**9 + k) for k in (0, 13, 23, 30)), unit="ns"
    )
    assert (log.offset.floats()[0], log.delay[0]) == approx((3e-9, 20e-9), abs=1e-18)


@pytest.mark.parametrize("header", ["i,j", "client,server", "master,slave"])
def test_exchanges_that_different_clocks_begin_share_one_time(read, header):
    pairs = ["ab", "bc", "dc", "ca"] * 10
    rows = [(*pair, *exchange(*pair, 10 * k)) for k, pair in enumerate(pairs)]
    fit = netsync.solve(read(table(f"{header},t1,t2,t3,t4", rows)))
    assert fit.references == ("a",)
    assert fit.last_offsets == approx([reading(n, 390.0055) - 390.0055 for n in "abcd"], abs=1e-8)


@pytest.mark.parametrize("kind", ["exchanges", "broadcasts"])
def test_a_clock_that_restarts_does_not_confuse_the_common_time(read, kind):
    def stamp(node, time):
        return reading(node, time) - 390 * (node == "b" and time > 295)

    if kind == "exchanges":
        header, later = "i,j,t1,t2,t3,t4", (0, 0.001, 0.001, 0.002)
        rows = [
            (i, j, *(stamp(n, 10 * k + d) for n, d in zip((i, j, j, i), later, strict=True)))
            for k, (i, j) in enumerate(["ab", "bc", "ca"] * 20)
        ]
    else:
        header, heard = "beacon,receiver,timestamp", ["abc", "bc"] * 30
        rows = [(k, n, stamp(n, 10 * k)) for k, nodes in enumerate(heard) for n in nodes]
    fit = netsync.solve(read(table(header, rows)))
    assert [(step.node, step.size) for step in fit.steps] == [("b", approx(-390))]
    assert fit.skews_ppm == approx([0, 20, -10], abs=1e-4)
    assert fit.last_offsets == approx([stamp(node, 590) - 590 for node in "abc"], abs=1e-7)


def test_exchanges_in_ticks_survive_a_wrap_between_their_stamps(fitted):
    wrap = 2**40 / 63.8976e9
    times = [1, 8, wrap - 0.003, 25, 32]
    rows = [map(as_ticks, exchange("a", "d", time)) for time in times]
    assert fitted(table("t1,t2,t3,t4", rows), **UWB) == {"clock": approx([5, 7.00016], abs=1e-5)}


def test_wrapping_exchanges_that_are_sorted_by_pair_get_a_warning(read):
    rows = [("a", node, *map(as_ticks, exchange("a", node, t))) for t in range(30) for node in "bc"]
    for order, warns in ((rows, False), (sorted(rows, key=lambda row: row[1]), True)):
        notes = read(table("i,j,t1,t2,t3,t4", order), **UWB).notes
        assert any("Sort the rows by time" in note for note in notes) == warns


@pytest.mark.parametrize("numbers", [lambda k: k, lambda k: k % 4], ids=["rising", "wrapping"])
def test_broadcasts_compare_receivers_though_some_miss_a_beacon(read, numbers):
    heard = ["abc", "bc", "cd", "ab", "d", "bd", "abcd"] * 2
    rows = [(numbers(k), n, reading(n, 10 * k)) for k, nodes in enumerate(heard) for n in nodes]
    fit = netsync.solve(read(table("beacon,receiver,timestamp", rows)))
    assert fit.skews_ppm == approx([0, 20, -10, 5], abs=1e-5)
    assert fit.last_offsets == approx([reading(node, 130) - 130 for node in "abcd"], abs=1e-9)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("10000020\n10000020\n10000020\n", {"interval": 10}),
        ("32768.065536\n" * 3, {"interval": 10}),
        ("11059222.1184\n" * 3, {"interval": 10}),
        ("16368032.736\n" * 3, {"interval": 10}),
        ("12288024.576\n" * 3, {"interval": 10}),
        ("2\n2\n2\n", {"interval": 10, "unit": "ppm"}),
        ("20\n20\n20\n", {"interval": 10, "nominal": "10 MHz"}),
        ("2e-6\nNA\n2e-6\n2e-6\n", {"interval": 7.5, "unit": "fractional"}),
        ("time,frequency (MHz)\n0,10.00002\n10,10.00002\n20,10.00002\n", {}),
        ("0 2000\n10 2000\n20 2000\n", {"unit": "ppb"}),
    ],
)
def test_frequencies_are_summed_into_offsets(read, text, options):
    log = read(text, **options)
    assert np.diff(log.offset.floats()) / np.diff(log.time.floats()) == approx(2e-6)
    assert np.ptp(log.time.floats()) == 30


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0.1\n0.2\n0.3\n", {}, "--interval"),
        ("0.1\n0.2\n0.3\n" * 9 + "oops\n", {"interval": 1}, "line 28.*write NA"),
        ("offset (us)\nabout 1\n2\n3\n4\n", {"interval": 1}, "line 2.*not a number"),
        ("# frequency\n0.1\n0.2\n", {"interval": 1}, "--unit Hz"),
        ("0.1\n0.3\n", {"interval": 1, "unit": "Hz"}, "--nominal"),
        ("offset (us)\n1\n2\n", {"interval": 1, "unit": "ns"}, "contradicts"),
        ("millis,drift_us\n0,1\n5,2\n", {}, "--column time=NAME"),
        ("time,drift,temp\n0,1,20\n5,2,20\n", {}, "--column offset=NAME"),
        ("time,phase\n0,1\n1,2\n", {}, "--unit s"),
        ("mote_no,time,offset\n1,0,0\n2,0,1\n1,1,0\n2,1,1\n", {}, "--column i=mote_no"),
        ("alpha,beta,time,offset\na,b,0,0\nb,c,1,1\n", {}, "--column i=alpha"),
        ("60000 1 x 0.1 7\n60001 2 x 0.2 7\n", {"columns": {"offset": 4}}, "--column i=1"),
        ("time,offset\n01/02/2024,0\n", {}, "--date-order"),
        ("time,offset\n0,0\n", {"date_order": "ymd"}, "dmy or mdy"),
        ("time,offset\n0,0\n", {"counter_bits": 32}, "--tick"),
        ("time,offset\n0,0\n", {"interval": 0}, "interval"),
        ("i,j,phase\na,b,1\n", {"interval": 1}, "do not apply"),
        ("t1,t2,t3,t4\n3,2,1,0\n", {}, "line 2.*before t1"),
        ("t1 (ms),t2,t3,t4\n0,1,2,3\n", {}, "only some"),
        ("beacon,receiver,time\n0,a,0\n0,a,1\n0,b,1\n", {}, "line 3.*heard this beacon before"),
        ("time,freq (ppm)\n1,0\n0,0\n", {}, "line 3.*Sort"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cure(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_the_cures_for_unknown_columns_work(read):
    text = "mote_no,time,offset\n1,0,0\n2,0,1\n1,1,0\n2,1,1\n"
    assert read(text, columns={"i": "mote_no"}).nodes == ["1", "2", "reference"]
    assert read(text, columns={"i": ""}).nodes == ["clock", "reference"]
    assert read("a b 0.1 2\n", columns={"weight": 4}).weight == [2]
