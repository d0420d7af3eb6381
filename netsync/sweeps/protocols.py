"""Which protocols a study compares, each with its own keys."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from netsync.scenario.loading import Draft
from netsync.scenario.protocol import ProtocolTable
from netsync.sweeps.keys import leaves, look_up

Varied: TypeAlias = dict[str, Any]  # a list of values for each dotted key
HasKey: TypeAlias = Callable[[str, str], bool]  # of a protocol's name, and a key under [protocol]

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


def with_keys_by_protocol(base: Draft, varied: Varied, has_key: HasKey) -> tuple[Draft, Varied]:
    """Move a key that only some of the compared protocols have into the tables of those.

    A varied one multiplies these tables, so that each other protocol is still run once.
    """
    names = varied.get(NAME, [])
    tables = named_tables(varied) or [{"name": name} for name in names]
    if not all(isinstance(table["name"], str) for table in tables):
        return base, varied  # which validation will refuse
    fixed = {key: [value] for key, value in leaves(base.keys.get(TABLE, {}), TABLE)}
    for dotted, values in (fixed | varied).items():
        key = dotted.removeprefix(f"{TABLE}.")
        if key == dotted or _all_default(key, values):
            continue
        takes = [has_key(table["name"], key) for table in tables]
        if any(takes) and not all(takes):
            tables = [
                each
                for table, taken in zip(tables, takes, strict=True)
                for each in (_with_each(table, key, values) if taken else [table])
            ]
            base = base.with_settings({dotted: None})
            kept = ((k, old) for k, old in varied.items() if k not in (dotted, NAME, TABLE))
            varied = {TABLE: tables, **dict(kept)}
    return base, varied


def columns_of_tables(settings: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A column for each key in the settings' `[protocol]` tables, so that rows can be selected."""
    tables = [dict(leaves(setting.get(TABLE, {}), TABLE)) for setting in settings]
    if not all(NAME in table for table in tables):
        return {}
    keys = dict.fromkeys(key for table in tables for key in table)
    return {key: [table.get(key) for table in tables] for key in keys}


def _all_default(key: str, values: list[Any]) -> bool:
    """Any protocol takes these."""
    field = ProtocolTable.model_fields.get(key)
    return field is not None and all(value == field.default for value in values)


def _with_each(table: dict[str, Any], key: str, values: list[Any]) -> list[dict[str, Any]]:
    if look_up(table, key) is not None:
        return [table]
    return [dict(Draft(table).with_settings({key: value}).keys) for value in values]
