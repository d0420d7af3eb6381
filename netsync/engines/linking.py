"""Copies of the rules in which the names of `rules/bindings.py` mean what one run needs."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

from netsync.engines.deployment import Features
from netsync.engines.rules import bindings, independent, mac, motion, node
from netsync.protocols.interface import Protocol, Settings
from netsync.protocols.wire import generated
from netsync.protocols.wire.layout import layout_of

_RULES = bindings.__package__ or ""


class Rules:
    """The rules for one back end, one protocol and one set of features, and any `settings`."""

    def __init__(
        self,
        back_end: Mapping[str, Any],
        protocol: Protocol,
        features: Features,
        settings: Settings | None = None,
    ) -> None:
        codec = generated.codec(protocol, settings)
        handlers = ("on_start", "on_timer", "on_message", "compose", "estimate")
        self._bound = {
            **back_end,
            **{name.upper(): is_on for name, is_on in features._asdict().items()},
            **{name: getattr(protocol, name) for name in handlers},
            **(codec._asdict() if codec else {"size": protocol.size}),
            "ENCODED": codec is not None,
            "HAS_PARTS": codec is not None and bool(layout_of(protocol.message).part),
            "send_broadcast": mac.enqueue if features.shared_medium else independent.send_at_once,
        }
        self._scopes: dict[str, dict[str, Any]] = {}
        self._copies: dict[FunctionType, FunctionType] = {}

        self.by_kind: dict[int, bindings.Rule] = {
            kind: self._link(rule)
            for kind, (rule, feature) in enumerate(bindings.KINDS)
            if feature is None or self._bound[feature]
        }
        self.switch_on: Callable[..., None] = self._link(node.switch_on)
        self.observe: Callable[..., None] = self._link(node.observe)
        self.start_moving: Callable[..., None] = self._link(motion.start_moving)

    def _link(self, value: Any) -> Any:
        """A rule becomes a copy with globals of its own. Anything else stays as it is."""
        if not isinstance(value, FunctionType) or not str(value.__module__).startswith(_RULES):
            return value
        if value not in self._copies:
            is_new = value.__module__ not in self._scopes
            scope = self._scopes.setdefault(value.__module__, {"__name__": value.__module__})
            self._copies[value] = FunctionType(value.__code__, scope)
            if is_new:
                for name, member in value.__globals__.items():
                    scope[name] = self._link(self._bound.get(name, member))
        return self._copies[value]
