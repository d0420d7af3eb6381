"""The movement commands of ns-2, which setdest, BonnMotion and SUMO all write.

    $node_(0) set X_ 10.0                         where a node starts
    $ns_ at 2.0 "$node_(0) setdest 30 40 1.5"     toward a point at a speed, until the next command
    $ns_ at 9.0 "$node_(0) set X_ 5.0"            a jump

The file is Tcl, but it is never run: a value must be a plain number.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netsync.core.errors import InputError
from netsync.core.trajectories import Trajectories
from netsync.core.types import Floats
from netsync.formats.kinds import NS2_MOVEMENT
from netsync.formats.mobility.waypoints import (
    LARGEST_VALUE,
    back_in_time,
    from_paths,
    height_note,
    parse_numbers,
)
from netsync.formats.text import Document
from netsync.formats.wording import counted, on_lines, quoted

_COMMAND = re.compile(
    r'(?:\$\w+\s+at\s+(?P<time>\S+)\s+["{]?\s*)?\\?\$(?P<node>\w+(?:\(\w+\))?)\s+'
    r'(?:setdest|set\s+(?P<axis>[XYZ])_)\s+(?P<values>[^"{};]*)["}]?[\s;]*'
)


class _Command(NamedTuple):
    line: int
    time: float
    axis: str | None  # None for setdest
    values: list[float]


@dataclass
class _Script:
    """All that the file says about one node."""

    start: dict[str, float] = field(default_factory=dict)  # by axis
    commands: list[_Command] = field(default_factory=list)


def is_ns2(document: Document) -> bool:
    return "$" in document.text and bool(NS2_MOVEMENT.search(document.text))


def read_ns2(document: Document) -> Trajectories:
    scripts: dict[str, _Script] = defaultdict(_Script)
    heights, others = [], []
    for number, line in document.lines():
        text = line[0].partition("#")[0].strip()
        if not NS2_MOVEMENT.search(text):
            if text and "$god_" not in text:  # the hop counts that setdest adds for routing
                others.append(number)
            continue
        variable, is_timed, command = _parse(document, number, text)
        script = scripts[variable]
        if command.axis == "Z":
            heights += command.values
        elif command.axis and not is_timed:
            script.start[command.axis] = command.values[0]
        else:
            script.commands.append(command)
    if not scripts:
        raise InputError(f"{document.name}: every movement is in a comment. Check the file.")

    names = _names(list(scripts))
    paths = [_follow(document, name, scripts[variable]) for variable, name in names.items()]
    notes = ["It is in ns-2's format.", *height_note(heights)]
    if others:
        notes.append(f"Left out {counted(len(others), 'other command')} ({on_lines(others)}).")
    return from_paths(document, list(names.values()), paths, notes)


def _parse(document: Document, line: int, text: str) -> tuple[str, bool, _Command]:
    """The node's variable, whether the command has a time, and the command."""
    match = _COMMAND.fullmatch(text)
    words = match["values"].split() if match else []
    if not match or len(words) != (1 if match["axis"] else 3):
        raise document.error(
            line,
            f"{quoted(text)} cannot be read. Write one command a line, with plain numbers, as in "
            '$node_(0) set X_ 10 or $ns_ at 2 "$node_(0) setdest 30 40 1.5".',
        )
    time, *values = parse_numbers(document, line, [match["time"] or "0", *words])
    if time < 0 or (not match["axis"] and values[2] < 0):
        what = "time" if time < 0 else "speed"
        raise document.error(line, f"the {what} is negative. Correct it.")
    return match["node"], bool(match["time"]), _Command(line, time, match["axis"], values)


def _names(variables: list[str]) -> dict[str, str]:
    """`$node_(7)` is node 7, unless the file has other variables than that one array."""
    if len({each.partition("(")[0] for each in variables}) > 1 or "(" not in variables[0]:
        return {each: each for each in variables}
    in_order = sorted(variables, key=lambda each: (len(each), each))
    return {each: each.partition("(")[2][:-1] for each in in_order}


def _follow(document: Document, name: str, script: _Script) -> Floats:
    path = [(0.0, *_start(document, name, script))]
    previous = 0.0
    for line, time, axis, values in script.commands:
        if time < previous:
            raise document.error(line, back_in_time(name, time, previous))
        previous = time
        x, y = _stop_at(path, time)
        if axis:
            path.append((time, values[0], y) if axis == "X" else (time, x, values[0]))
        elif (speed := values[2]) > 0:
            arrival = time + math.dist((x, y), values[:2]) / speed
            if arrival < LARGEST_VALUE:
                path.append((arrival, values[0], values[1]))
    return np.array(path)


def _start(document: Document, name: str, script: _Script) -> tuple[float, float]:
    """A node that has no start is first placed by a jump."""
    start = dict(script.start)
    for command in script.commands:
        if not command.axis:
            break
        start.setdefault(command.axis, command.values[0])
    for axis in sorted({"X", "Y"} - set(start)):
        raise InputError(
            f"{document.name} does not say where node {quoted(name)} starts. "
            f"Add its line 'set {axis}_'."
        )
    return start["X"], start["Y"]


def _stop_at(path: list[tuple[float, float, float]], time: float) -> tuple[float, float]:
    """End the path at `time`, cutting short a leg that is under way. Gives the place."""
    end, x, y = path[-1]
    if end > time:
        path.pop()
        begin, from_x, from_y = path[-1]
        share = (time - begin) / (end - begin)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    if path[-1] != (time, x, y):
        path.append((time, x, y))
    return x, y
