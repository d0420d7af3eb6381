"""Times given in beacon intervals, as in `duration = "200 intervals"`."""

from collections.abc import Mapping
from typing import Any

from netsync.core.errors import InputError
from netsync.core.units import parse_intervals, parse_time
from netsync.scenario.protocol import ProtocolTable


def with_intervals_in_seconds(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's keys, with the times of its timeline in seconds where they count intervals."""
    interval = _interval(keys.get("protocol"))

    def converted(table: Any, *names: str) -> Any:
        if not isinstance(table, Mapping):
            return table
        counts = {name: parse_intervals(table.get(name)) for name in names}
        return {**table, **{name: n * interval for name, n in counts.items() if n is not None}}

    seconds: dict[str, Any] = converted(keys, "duration", "warmup")
    if "churn" in keys:
        seconds["churn"] = converted(keys["churn"], "uptime", "downtime", "until")
    if isinstance(keys.get("faults"), list | tuple):
        seconds["faults"] = [converted(fault, "at") for fault in keys["faults"]]
    return seconds


def _interval(protocol: object) -> float:
    """A wrong interval counts as the default here, so that its own key gets the message."""
    default = ProtocolTable().interval
    if not isinstance(protocol, Mapping):
        return protocol.interval if isinstance(protocol, ProtocolTable) else default
    try:
        interval = parse_time(protocol.get("interval", default))
    except InputError:
        return default
    return interval if interval > 0 else default
