"""Logs that a program writes a line at a time, cut into fields by a regular expression."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count, islice

import numpy as np

from netsync.core.errors import InputError
from netsync.core.offsets import Seconds
from netsync.core.types import Floats, Indices, Mask
from netsync.formats.table.numbers import CellError, Notation
from netsync.formats.table.times import parse_dates, parse_seconds
from netsync.formats.text import Document
from netsync.formats.wording import counted, on_lines

NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
HOST = "host"  # the clock of the machine that wrote the log

_BLOCK_CHARACTERS = 1 << 18
_SAMPLE_LINES = 40
_REMARK = re.compile(r"\s*(?:#|=+\s*$|Date \(UTC\)|$)")  # comments, and chrony's banner


def line_pattern(*fields: str, end: str = r"(?!\S)") -> re.Pattern[str]:
    """A line that begins with these fields, between spaces or tabs."""
    return re.compile(r"^[ \t]*" + r"[ \t]+".join(fields) + end, re.MULTILINE | re.ASCII)


def mostly_matches(document: Document, pattern: re.Pattern[str]) -> bool:
    """Whether the file begins with such lines, though a few may be damaged."""
    lines = (line[0] for _, line in document.lines() if not _REMARK.match(line[0]))
    matches = [bool(pattern.match(line)) for line in islice(lines, _SAMPLE_LINES)]
    return 2 * sum(matches) >= len(matches) > 0


class Fields:
    """The named groups of every line that matches, as columns."""

    def __init__(self, document: Document, pattern: re.Pattern[str], others: str = "damaged"):
        self._document = document
        self._blocks: dict[str, list[str]] = {name: [] for name in pattern.groupindex}
        numbered, unmatched, first = [np.empty(0, np.int64)], [], 1
        for block in _blocks(document.text):
            rows = pattern.findall(block)
            numbers = np.arange(first, first + block.count("\n") + 1)
            first += len(numbers)
            if len(rows) < len(numbers):
                lines = block.split("\n")
                matched = np.array([pattern.match(line) is not None for line in lines])
                rest = np.flatnonzero(~matched).tolist()
                unmatched += [int(numbers[k]) for k in rest if not _REMARK.match(lines[k])]
                numbers = numbers[matched]
            numbered.append(numbers)
            for blocks, cells in zip(self._blocks.values(), zip(*rows, strict=True), strict=False):
                blocks.append("\0".join(cells))
        self.lines: Indices = np.concatenate(numbered)
        self.notes = list(document.notes)
        if unmatched:
            skipped = counted(len(unmatched), f"{others} line")
            self.notes.append(f"Skipped {skipped} ({on_lines(unmatched)}).")

    def seconds(self, name: str, unit: Fraction = Fraction(1)) -> Seconds:
        with self._naming_the_line():
            return parse_seconds(self._blocks[name], Notation("."), unit)

    def numbers(self, name: str) -> Floats:
        """NaN where a line lacks the field."""
        return self.seconds(name).floats()

    def dates(self, name: str) -> Seconds:
        with self._naming_the_line():
            return parse_dates(self._blocks[name])

    def distinct(self, *names: str) -> tuple[list[tuple[str, ...]], Indices]:
        """The combinations that these fields take, and each line's index among them."""
        seen: dict[tuple[str, ...], int] = defaultdict(count().__next__)
        codes = [
            np.fromiter(
                map(seen.__getitem__, zip(*(block.split("\0") for block in blocks), strict=True)),
                np.int64,
            )
            for blocks in zip(*(self._blocks[name] for name in names), strict=True)
        ]
        return list(seen), np.concatenate(codes)

    def skip(self, skipped: Mask, reason: str) -> Mask:
        """Count lines as skipped. Returns the others, of which there must be some."""
        if skipped.any():
            lines = counted(int(skipped.sum()), "line")
            self.notes.append(f"Skipped {lines} {reason} ({on_lines(self.lines[skipped])}).")
        if skipped.all():
            notes = " ".join(self.notes)
            raise InputError(f"{self._document.name} has no line that can be used. {notes}")
        return ~skipped

    @contextmanager
    def _naming_the_line(self) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self._document.error(self.lines[error.row], error.problem) from None


def _blocks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1
