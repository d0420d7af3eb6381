"""A study's target: limits on the fields of a result, as `[sweep.target]` gives them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args, get_type_hints

from netsync.core.errors import InputError, suggest
from netsync.core.units import parse_time
from netsync.results.fields import (
    Centralized,
    ClockCentralized,
    ClockDecentralized,
    Decentralized,
    Recovery,
    RunSummary,
)
from netsync.results.schema import Quantity, quantities
from netsync.scenario.scenario import Scenario
from netsync.sweeps.keys import dotted, inline, leaves

_AT_LEAST = ".at_least"
_BETTER_WHEN_LARGER = "decentralized.battery_days"


@dataclass(frozen=True)
class Limit:
    field: str  # a column of results.csv
    quantity: Quantity
    value: float  # in the field's own unit
    is_upper: bool
    written: str | float  # as in the scenario

    @property
    def key(self) -> str:
        return self.field if self.is_upper else self.field + _AT_LEAST


def limits(table: Mapping[str, Any], origin: str) -> tuple[Limit, ...]:
    by_key = {dotted(key): written for key, written in leaves(table)}
    return tuple(_limit(key, written, origin) for key, written in by_key.items())


def applies(limit: Limit, scenario: Scenario) -> bool:
    """Whether a run of this scenario has the limit's field."""
    fields = _numeric_fields(Centralized, "centralized.") | _numeric_fields(RunSummary, "")
    if scenario.clocks:
        fields = _known_fields()
    elif scenario.protocol.name != "none":
        fields |= _numeric_fields(Decentralized, "decentralized.")
    faults = range(len(scenario.faults))
    return limit.field in fields or any(limit.field.startswith(f"faults.{k}.") for k in faults)


def _limit(key: str, written: Any, origin: str) -> Limit:
    where, field = f"{origin}: sweep.target.{key}", key.removesuffix(_AT_LEAST)
    known = _known_fields()
    if field.startswith("faults."):
        place = field.split(".")[1]
        known = _numeric_fields(Recovery, f"faults.{place if place.isdecimal() else 0}.")
    if field not in known:
        nearest = suggest(field if "." in field else f"decentralized.{field}", known)
        raise InputError(f"{where}: a result has no such number. {nearest}")
    if key == _BETTER_WHEN_LARGER:
        raise InputError(
            f"{where} would be an upper limit. For a least battery life, write the days as in "
            f"{{ at_least = {written if isinstance(written, int | float) else 365} }}."
        )
    quantity = known[field]
    if quantity.unit == "s":
        try:
            value = parse_time(written)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    elif isinstance(written, int | float) and not isinstance(written, bool):
        value = float(written)
    else:
        cure = "Make it a plain number" + f", in {quantity.unit}" * bool(quantity.unit)
        if f"{field}_seconds" in known:
            cure += f". For a time, use {field}_seconds"
        raise InputError(f"{where} cannot be {inline(written)}. {cure}.")
    if not 0 <= value < math.inf:
        raise InputError(f"{where} cannot be {inline(written)}. Make it 0 or more, and finite.")
    return Limit(field, quantity, value, key == field, written)


def _known_fields() -> dict[str, Quantity]:
    return (
        _numeric_fields(ClockDecentralized, "decentralized.")
        | _numeric_fields(ClockCentralized, "centralized.")
        | _numeric_fields(RunSummary, "")
    )


def _numeric_fields(record: type, prefix: str) -> dict[str, Quantity]:
    hints = get_type_hints(record)
    return {
        prefix + name: quantity
        for name, quantity in quantities(record).items()
        if {int, float} & {hints[name], *get_args(hints[name])}
    }
