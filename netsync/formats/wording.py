"""Counts and lists, as notes and messages phrase them."""

from collections.abc import Collection
from itertools import islice

_SHOWN_ITEMS = 6
_SHOWN_CHARACTERS = 60


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object) -> str:
    """Text from a file, shortened, with control characters spelled out."""
    whole = str(text).strip()
    return repr(whole if len(whole) <= _SHOWN_CHARACTERS else whole[:_SHOWN_CHARACTERS] + "…")


def listed(names: Collection[object]) -> str:
    shown = ", ".join(map(quoted, islice(names, _SHOWN_ITEMS)))
    return f"{shown} and {len(names) - _SHOWN_ITEMS:,} more" if len(names) > _SHOWN_ITEMS else shown


def on_lines(lines: Collection[object]) -> str:
    shown = ", ".join(map(str, islice(lines, _SHOWN_ITEMS)))
    return f"line{'' if len(lines) == 1 else 's'} {shown}{', …' * (len(lines) > _SHOWN_ITEMS)}"


def column_option(role: str, name: object = "NAME") -> str:
    """How to name a column, for the command line and for a scenario alike."""
    return f'--column {role}={name} (in a scenario: columns = {{{role} = "{name}"}})'


def unit_option(unit: str) -> str:
    return f'--unit {unit} (in a scenario: unit = "{unit}")'
