"""Whatever is done to a log, it ends in a result or in our own error."""

import json
import os
import random
from contextlib import suppress

import pytest

import netsync
from tests.formats.logs import test_programs as programs

ROUNDS = int(os.environ.get("NETSYNC_DAMAGE_ROUNDS", "6"))
SCRAPS = [*'\n\t ,;"#-.0e9:[', "", "nan", "1e308", "1e-320", "9" * 30, "-99999999", "µ", "\n\n"]


def rows(header, row):
    return header + "\n" + "".join(row(k, 1e-6 * (k * 7 % 5)) + "\n" for k in range(14))


LOGS = {
    "ptp4l": (programs.ptp4l(offsets=[9000, 9500, *[7, -3, 4] * 4], states="01" + "2" * 12), {}),
    "chrony": (rows(programs.CHRONY_BANNER, lambda k, x: programs.chrony(k, x)), {}),
    "peerstats": (programs.PEERSTATS, {}),
    "loopstats": (programs.LOOPSTATS, {}),
    "rawstats": (programs.RAWSTATS, {}),
    "tempo2": (rows("# UTC(a) TAI", lambda k, x: f"{60000 + k} {x}"), {}),
    "pair": (rows("date,time,offset,delay", lambda k, x: f"2024-01-31,12:{k:02}:00,{x},{x}"), {}),
    "exchanges": (
        rows("i,j,t1,t2,t3,t4", lambda k, x: f"{'ab'[k % 2]},c,{k},{k + x},{k}.2,{k}.3"),
        {},
    ),
    "broadcasts": (rows("beacon,node,time", lambda k, x: f"{k // 2},{'ab'[k % 2]},{k + x}"), {}),
    "ticks": (
        rows("time,offset", lambda k, x: f"{100 * k % 256},{k % 3}"),
        {"tick": "1 kHz", "counter_bits": 8},
    ),
    "column": (rows("offset", lambda k, x: f"{x}"), {"interval": 1}),
    "frequency": (rows("time,frequency", lambda k, x: f"{k},{1e7 + x}"), {}),
}


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        start, lines = chance.randrange(len(text) + 1), text.splitlines(keepends=True)
        text = chance.choice(
            [
                text[:start],
                text[:start] + text[start // 2 :],
                "".join(lines[:1] + chance.sample(lines[1:], len(lines[1:]))),
                *[text[:start] + chance.choice(SCRAPS) + text[start + chance.randint(0, 4) :]] * 5,
            ]
        )
    return text


@pytest.mark.parametrize("name", LOGS)
def test_a_damaged_log_gives_a_result_or_our_error(read, name):
    text, options = LOGS[name]
    assert len(read(text, **options).i) >= 4
    for seed in range(ROUNDS):
        for analyse in (netsync.solve, netsync.stability):
            with suppress(netsync.InputError):
                result = analyse(read(damaged(text, random.Random(seed)), **options))
                json.dumps(result.summary(), allow_nan=False)
                assert result._repr_html_()
