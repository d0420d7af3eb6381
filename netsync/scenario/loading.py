"""From a file, a bundled name or a dictionary to a valid scenario, or to one clear message."""

import os
import re
import shlex
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from netsync.core.errors import InputError, suggest
from netsync.formats.text import read_document
from netsync.scenario.bundled import bundled_scenarios
from netsync.scenario.fields import Table, with_home
from netsync.scenario.scenario import FORMAT, Scenario

ScenarioSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

# Two spellings of one quantity: setting either replaces the other.
_RIVALS = {"sigma": "sigma_over_sqrt_n", "sigma_over_sqrt_n": "sigma"}

_UNIT_IN_KEY = {
    "_dbm": "dBm",
    "_db": "dB",
    "_mw": "mW",
    "_mah": "mAh",
    "_ppm": "ppm",
    "volts": "volts",
    "speed": "m/s",
}

_DATA_SUFFIXES = {".csv", ".tsv", ".xlsx", ".graphml", ".gml", ".mtx", ".k7", ".csc", ".edges"}


@dataclass(frozen=True)
class Draft:
    """A scenario's keys before validation, and where they came from."""

    keys: Mapping[str, Any]
    origin: str = "scenario"
    folder: Path = Path()  # that its paths are relative to
    notes: tuple[str, ...] = ()  # doubts about how the file was read

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Set dotted keys such as "links.loss". A value of None removes its key."""
        keys = self.keys
        if settings.get("topology.path"):
            settings = {"topology.kind": "file", **settings}
        for dotted, value in settings.items():
            keys = _with_value(keys, _split_key(dotted), value, dotted)
        return replace(self, keys=keys)

    def validated(self) -> Scenario:
        if isinstance(version := self.keys.get("format"), int) and version > FORMAT:
            raise InputError(
                f"{self.origin}: format {version} comes from a later netsync. Upgrade netsync."
            )
        try:
            return Scenario.model_validate(self.keys, context={"folder": self.folder})
        except ValidationError as invalid:
            # A mistyped key also leaves the right one missing, and is the better thing to name.
            error = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
            raise InputError(f"{self.origin}: {_explain(error)}") from None


def read_draft(source: ScenarioSource) -> Draft:
    if isinstance(source, Mapping):
        return Draft(source)
    path, bundled = Path(source), bundled_scenarios()
    if str(source) in bundled and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        path = bundled[str(source)]
    elif not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(
            f"{source} is neither a file nor a bundled scenario. {suggest(str(source), bundled)}"
        )
    if cure := _cure_for_data_file(path):
        raise InputError(f"{source} holds data, and a scenario is a TOML file. {cure}")
    document = read_document(path)
    text = document.text
    try:
        keys = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        if path.suffix.lower() != ".toml" and "=" not in text:
            raise InputError(f"{source} is not a scenario. {_as_topology(path)}") from None
        raise InputError(f"{source}: {_explain_syntax(str(error), text)}") from None
    if not keys:
        raise InputError(f"{source} sets nothing. `netsync scenarios quickstart` prints a start.")
    return Draft(keys, str(source), path.parent, document.notes)


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts, each value read as TOML or else taken as plain text."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as links.loss=0.3.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError, ValueError):
            value = text
        # A path typed in the shell is relative to the shell's folder, not the scenario's.
        typed_path = (
            key.endswith(".path") and isinstance(value, str) and not key.startswith("sweep")
        )
        settings[key] = str(with_home(value).absolute()) if typed_path else value
    return settings


def tables_in(annotation: Any) -> list[type[Table]]:
    """The table behind a field's type, such as `BurstTable | None`: a list of one or none."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for inner in get_args(annotation) for table in tables_in(inner)]


def _cure_for_data_file(path: Path) -> str | None:
    """How to use a folder of results, or a file whose name shows that it is no scenario."""
    if os.path.isfile(path / "scenario.toml"):  # noqa: PTH113 (never raises)
        return f"To run it again, give {path / 'scenario.toml'}."
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if ".toml" in suffixes or not os.path.isfile(path):  # noqa: PTH113
        return None
    if ".g2o" in suffixes:
        return "Name it as measurements.path in one, or give it to `netsync solve`."
    return _as_topology(path) if suffixes & _DATA_SUFFIXES else None


def _as_topology(path: Path) -> str:
    setting = shlex.quote(f"topology.path={path}")
    return (
        f"For positions or links: netsync run quickstart --set {setting} (positions also "
        "need --set topology.range=30, in metres). For measured phases the key is "
        "measurements.path, and a log of clock offsets goes to `netsync solve`."
    )


def _split_key(dotted: str) -> list[str]:
    if dotted.startswith(("sweep.vary.", "sweep.target.")):  # their keys are dotted themselves
        return [part.strip("\"'") for part in dotted.split(".", 2)]
    return re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")


def _with_value(keys: Any, path: list[str], value: Any, dotted: str) -> Any:
    """A copy of `keys` with one value changed."""
    if not path:
        return value
    name, rest = path[0], path[1:]
    if isinstance(keys, list | tuple) and name.isdecimal() and int(name) < len(keys):
        entries = list(keys)
        entries[int(name)] = _with_value(keys[int(name)], rest, value, dotted)
        return entries
    if not isinstance(keys, Mapping):
        raise InputError(
            f"{dotted}: there is no '{name}' to set there. "
            "Name a key such as links.loss, or an existing entry such as faults.0.at."
        )
    table = {key: old for key, old in keys.items() if value is None or key != _RIVALS.get(name)}
    table[name] = _with_value(table.get(name, {}), rest, value, dotted)
    return {key: new for key, new in table.items() if new is not None}


def _dotted_keys(table: type[Table], prefix: str = "") -> list[str]:
    keys = []
    for name, field in table.model_fields.items():
        keys.append(prefix + name)
        for inner in tables_in(field.annotation):
            keys += _dotted_keys(inner, f"{prefix}{name}.")
    return keys


def _explain(error: ErrorDetails) -> str:
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in error["loc"]).lstrip(".")
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key '{key}'. {_suggest_key([p for p in error['loc'] if type(p) is str])}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "value_error":
        reason = str(context["error"])
        return reason if reason.startswith(key) else f"{key}: {reason}"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        return f"{key} cannot be {value!r}. {suggest(str(value), choices)}"
    wanted = {
        "greater_than": "more than {gt:g}",
        "greater_than_equal": "at least {ge:g}",
        "less_than": "less than {lt:g}",
        "less_than_equal": "at most {le:g}",
        "float_parsing": _plain_number(key),
        "model_type": f"a table, as under [{key}]",
        "dict_type": "a table, such as {{ name = 1 }}",
        "tuple_type": "a list of tables, each under [[faults]]" if key == "faults" else "a list",
    }.get(kind, "").format(**context) or re.sub(r"^Input should be |, .*", "", error["msg"])
    return f"{key} cannot be {value!r}. Make it {wanted}."


def _plain_number(key: str) -> str:
    for part, unit in _UNIT_IN_KEY.items():
        if part in key:
            return f"a plain number, in {unit}"
    return "a plain number: radians for an angle, and 0.1 for 10%"


def _suggest_key(path: list[str]) -> str:
    *table, typed = path
    known = [key.split(".") for key in _dotted_keys(Scenario)]
    siblings = [key[-1] for key in known if key[:-1] == table]
    if typed not in siblings and (homes := [".".join(k) for k in known if k[-1] == typed]):
        return f"Did you mean '{homes[0]}'? It belongs under another table."
    own = f" A setting of your own protocol is protocol.options.{typed}." * (table == ["protocol"])
    return suggest(typed, siblings) + own


def _explain_syntax(reason: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", reason)
    if not place:
        return f"this is not valid TOML: {reason}. Close every quote and bracket."
    line = text.split("\n")[int(place[1]) - 1].strip()
    cure = 'Write key = value, with text and times in straight quotes ("5 ms") and 0.1 for 0,1.'
    if "\\" in line:
        cure = "Write a Windows path in 'single quotes', or with forward slashes."
    elif "Cannot" in reason:
        cure = "Give each key and each table once."
    return f"line {place[1]} ({line[:80]}) is not valid TOML: {reason[: place.start()]}. {cure}"
