"""Reading a message class's declarations: which fields travel, how, and when."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from inspect import signature
from typing import Annotated, Any, cast, get_args, get_origin, get_type_hints

from netsync.core.errors import InputError
from netsync.protocols.interface import Message, StampedMessage
from netsync.protocols.wire.encodings import Angle, Encoding


@dataclass(frozen=True)
class PerNeighbor:
    """Marks the fields of the part that a broadcast holds for one neighbour, after its address.

    `chosen(settings, node, link)` says whether this broadcast has a part for that link. The other
    neighbours read the fields' defaults.
    """

    chosen: Callable[[Any, Any, Any], bool]


@dataclass(frozen=True)
class When:
    """Marks a field that is sent only if a condition holds. Otherwise receivers read its default.

    The name of a boolean setting costs nothing, since all nodes know it. A function of
    `(settings, node)` costs one bit in the broadcast, and one of `(settings, node, link)` costs one
    bit in each neighbour's part, however many fields share it.
    """

    condition: str | Callable[..., bool]

    @property
    def is_setting(self) -> bool:
        return isinstance(self.condition, str)

    @property
    def is_per_link(self) -> bool:
        return callable(self.condition) and len(signature(self.condition).parameters) == 3


@dataclass(frozen=True)
class WireField:
    name: str
    kind: type
    default: complex
    encoding: Encoding | None  # None: a flag that tells the receiver whether it would be present
    conditions: tuple[When, ...]

    @property
    def numbers(self) -> int:
        """How many codes it takes."""
        if self.encoding is None:
            return 0
        return 2 if self.kind is complex and not isinstance(self.encoding, Angle) else 1


@dataclass(frozen=True)
class Layout:
    """On the air: the header's presence bits and fields, then each part's address, bits and fields.

    Zeros fill the last byte. A part is longer than that, so the length tells how many there are.
    """

    header: tuple[WireField, ...]
    part: tuple[WireField, ...]
    chosen: Callable[[Any, Any, Any], bool] | None
    hides_sent_at: bool  # the radio fills it in, but it was not declared, so it does not travel

    def presence_bits(self, *, per_link: bool) -> list[When]:
        every = dict.fromkeys(when for f in self.header + self.part for when in f.conditions)
        return [when for when in every if not when.is_setting and when.is_per_link == per_link]


def _read_layout(message: type[Message]) -> Layout:
    hints, blank = get_type_hints(message, include_extras=True), message()
    for name, hint in hints.items():
        if get_origin(hint) is Annotated and not _is_field(message, name):
            raise InputError(
                f"protocol: {message.__name__}.{name} would never be sent, since the class that "
                "declares it is no dataclass. Put @dataclass above that class."
            )
    by_radio = ("sent_at", "received_at") if issubclass(message, StampedMessage) else ()
    header: list[WireField] = []
    part: list[WireField] = []
    choosers = set()
    for name in (field.name for field in fields(message)):
        hint = hints[name]
        kind, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        if name in by_radio and (name == "received_at" or not marks):
            continue
        chosen = {mark.chosen for mark in marks if isinstance(mark, PerNeighbor)}
        encodings = [mark for mark in marks if isinstance(mark, Encoding)]
        conditions = tuple(mark for mark in marks if isinstance(mark, When))
        field = WireField(name, kind, getattr(blank, name), next(iter(encodings), None), conditions)
        choosers |= chosen
        if fault := _fault(field, len(encodings), bool(chosen), len(choosers)):
            raise InputError(f"protocol: {message.__name__}.{name} {fault}")
        (part if chosen else header).append(field)
    hides = bool(by_radio) and all(field.name != "sent_at" for field in header + part)
    return Layout(tuple(header), tuple(part), next(iter(choosers), None), hides)


layout_of = cast(Callable[[type[Message]], Layout], cache(_read_layout))


def _is_field(message: type[Message], name: str) -> bool:
    return any(field.name == name for field in fields(message))


def _fault(field: WireField, encodings: int, per_neighbor: bool, choosers: int) -> str | None:
    is_presence_flag = field.kind is bool and (per_neighbor or field.conditions)
    if field.encoding is None and not is_presence_flag:
        return (
            "has no encoding. Declare one, as in Annotated[float, wire.Float(32)], "
            "or give the protocol a size function."
        )
    if encodings > 1:
        return "has two encodings. Keep one."
    if field.encoding and field.kind not in field.encoding.holds:
        kinds = " or ".join(kind.__name__ for kind in field.encoding.holds)
        return f"must be {kinds} to travel as {type(field.encoding).__name__}. Change either."
    if not per_neighbor and any(when.is_per_link for when in field.conditions):
        return "depends on a link, so it belongs in a neighbour's part. Add PerNeighbor(…)."
    if choosers > 1:
        return "has a second PerNeighbor function. Use one for all, and When(…) within the part."
    return None
