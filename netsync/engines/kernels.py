"""The rules of one protocol and one set of features, linked to the calendar and compiled."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache
from typing import Any

from netsync.core.fingerprint import fingerprint
from netsync.engines import calendar, jit, prefetch
from netsync.engines.deployment import Features
from netsync.engines.linking import Rules
from netsync.engines.user_code import fresh_copy, is_users
from netsync.protocols.interface import Protocol

# The one function that depends on which kinds of event there are. Numba has no table of functions
# that it could inline, so it gets a chain of comparisons.
_HANDLE_EVENTS = '''
def handle_events(sim, until, most, room):
    """Returns how many it handled, negated and less one if it has not reached `until`."""
    for handled in range(most):
        if sim.cursor.spare < room or {a_log_is_full}:
            return -1 - handled
        if not take_next(sim, until, look_ahead):
            return handled
        event = sim.events[sim.cursor.current]
        {dispatch}
    return -1 - most
'''


def _append(log: Any, row: Any) -> None:
    """A log is an array of numbers, whose first counts those that follow."""
    used = int(log[0])
    for k in range(len(row)):
        log[used + 1 + k] = row[k]
    log[0] = used + len(row)


def _itself(record: Any) -> Any:
    """Assigning a record copies it. Here a blank is a record too."""
    return record


_BACK_END = {
    "schedule": calendar.schedule,
    "reschedule": calendar.reschedule,
    "fresh": _itself,
    "copy_of": _itself,
    "append": _append,
}


class Kernels:
    """Each is compiled, or loaded from the cache, at its first call."""

    def __init__(self, protocol: Protocol, features: Features) -> None:
        copies: dict[Any, Any] = {}
        handlers = {f.name: fresh_copy(getattr(protocol, f.name), copies) for f in fields(protocol)}
        rules = Rules(_BACK_END, replace(protocol, **handlers), features)
        self._loop, self._label = _event_loop(rules, features), protocol.name
        self.handle_events = jit.compiled(self._loop, self._label)
        self.switch_on = jit.compiled(rules.switch_on, "nodes")
        self.observe = jit.compiled(rules.observe, self._label)
        self.start_moving = jit.compiled(rules.start_moving, "nodes")

    @property
    def are_ready(self) -> bool:
        """Whether a run could start without compiling."""
        return jit.is_cached(self._loop, self._label)


def kernels_for(protocol: Protocol, features: Features) -> Kernels:
    """Made once, and again when a constant or a function that a handler uses has changed."""
    is_changeable = any(map(is_users, vars(protocol).values()))
    return _kernels(protocol, features, fingerprint(protocol) if is_changeable else "")


@cache
def _kernels(protocol: Protocol, features: Features, version: str) -> Kernels:
    return Kernels(protocol, features)


def _event_loop(rules: Rules, features: Features) -> Callable[..., int]:
    logs = {"timestamp_log": features.running_clocks, "event_log": features.logs_events}
    full = [f"len(sim.{log}) - sim.{log}[0] < 8 * room" for log, is_on in logs.items() if is_on]
    branches = [f"if event.kind == {kind}: rule_{kind}(sim, event)" for kind in rules.by_kind]
    source = _HANDLE_EVENTS.format(
        a_log_is_full=" or ".join(full) or "False", dispatch="\n        el".join(branches)
    )
    scope: dict[str, Any] = {"__name__": __name__, "take_next": calendar.take_next}
    is_fixed_medium = features.shared_medium and not features.moving
    scope["look_ahead"] = prefetch.look_ahead_on_medium if is_fixed_medium else prefetch.look_ahead
    scope |= {f"rule_{kind}": rule for kind, rule in rules.by_kind.items()}
    exec(compile(source, __file__, "exec"), scope)
    return scope["handle_events"]  # type: ignore[no-any-return]
