"""Which protocols a study compares, each with its own keys."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

Varied: TypeAlias = dict[str, Any]  # a list of values for each dotted key

NAME, TABLE = "protocol.name", "protocol"


def with_protocol_tables(varied: Varied) -> Varied:
    """Where names and tables stand in one list, all become tables under the key `protocol`."""
    key = TABLE if TABLE in varied else NAME
    values = varied.get(key)
    if not isinstance(values, list) or not any(isinstance(each, dict) for each in values):
        return varied
    tables = [{"name": each} if isinstance(each, str) else each for each in values]
    return {TABLE if k == key else k: tables if k == key else old for k, old in varied.items()}


def named_tables(varied: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The varied `[protocol]` tables, if each of them names its protocol."""
    tables = varied.get(TABLE)
    if isinstance(tables, list) and all(isinstance(t, dict) and "name" in t for t in tables):
        return tables
    return []


def choosing(tables: list[dict[str, Any]], names: Sequence[Any]) -> list[dict[str, Any]]:
    """The tables of these protocols, so that each keeps the keys that the study gives it."""
    return [
        table
        for name in names
        for table in [each for each in tables if each["name"] == name] or [{"name": name}]
    ]


def joined_by(varied: Varied, names: Sequence[str]) -> Varied:
    """Add the user's own protocols to the comparison, where it does not list them."""
    if tables := named_tables(varied):
        listed = [table["name"] for table in tables]
        return varied | {TABLE: tables + [{"name": name} for name in names if name not in listed]}
    listed = varied.get(NAME, [])
    if not isinstance(listed, list) or (not listed and len(names) < 2):
        return varied
    return varied | {NAME: listed + [name for name in names if name not in listed]}
