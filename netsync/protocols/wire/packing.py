"""A broadcast as real bytes. No engine needs them: they show that `size` and `encode` are true."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from netsync.protocols.interface import Link, Message, Node, Settings
from netsync.protocols.wire.encodings import Encoding
from netsync.protocols.wire.layout import When, WireField, layout_of

AnyMessage = TypeVar("AnyMessage", bound=Message)


def pack(settings: Settings, node: Node, composed: Sequence[tuple[Link, Message]]) -> bytes:
    """The bytes of one broadcast, from pairs of a link and the message composed for it."""
    layout = layout_of(type(composed[0][1]))
    presence = {when: _holds(when, settings, node) for when in layout.presence_bits(per_link=False)}
    headers = {_fields(layout.header, settings, presence, message) for _, message in composed}
    if len(headers) > 1:
        raise ValueError("A field differs between neighbours. Mark it PerNeighbor(…).")
    digits = _flags(presence) + headers.pop()
    for link, message in composed:
        if layout.chosen and link.neighbor >= 0 and layout.chosen(settings, node, link):
            own = {w: _holds(w, settings, node, link) for w in layout.presence_bits(per_link=True)}
            digits += _digits(link.neighbor, settings.wire_address_bits) + _flags(own)
            digits += _fields(layout.part, settings, presence | own, message)
    digits += "0" * (-len(digits) % 8)
    return int(digits or "0", 2).to_bytes(len(digits) // 8)


def unpack(kind: type[AnyMessage], settings: Settings, data: bytes, address: int) -> AnyMessage:
    """What the node with this address reads from a broadcast."""
    layout, reader, message = layout_of(kind), _Reader(data), kind()
    presence = {when: bool(reader.take(1)) for when in layout.presence_bits(per_link=False)}
    values = reader.fields(layout.header, settings, presence)
    values |= {field.name: False for field in layout.part if field.encoding is None}
    while reader.left >= settings.wire_address_bits:
        addressee = reader.take(settings.wire_address_bits)
        own = {when: bool(reader.take(1)) for when in layout.presence_bits(per_link=True)}
        part = reader.fields(layout.part, settings, presence | own)
        if addressee == address:
            values |= part
    if layout.hides_sent_at:
        values["sent_at"] = math.nan
    for name, value in values.items():
        setattr(message, name, value)
    return message


def _holds(when: When, *arguments: object) -> bool:
    assert callable(when.condition)
    return bool(when.condition(*arguments))


def _is_present(field: WireField, settings: Settings, presence: dict[When, bool]) -> bool:
    return all(
        getattr(settings, when.condition) if isinstance(when.condition, str) else presence[when]
        for when in field.conditions
    )


def _parameters(encoding: Encoding, settings: Settings) -> list[Any]:
    return [each(settings) if callable(each) else each for each in encoding.parameters]


def _digits(pattern: int, bits: int) -> str:
    if pattern >> bits:
        raise ValueError(f"{pattern} does not fit in {bits} bits.")
    return f"{pattern:0{bits}b}"


def _flags(presence: dict[When, bool]) -> str:
    return "".join(str(int(flag)) for flag in presence.values())


def _fields(
    fields: Sequence[WireField], settings: Settings, presence: dict[When, bool], message: Message
) -> str:
    digits = ""
    for field in fields:
        if (encoding := field.encoding) and _is_present(field, settings, presence):
            parameters, value = _parameters(encoding, settings), getattr(message, field.name)
            numbers = [value.real, value.imag][: field.numbers]
            if field.kind is complex and field.numbers == 1:
                numbers = [math.atan2(value.imag, value.real)]
            for number in numbers:
                code, bits = type(encoding).to_code(number, *parameters), parameters[0]
                digits += _digits(encoding.to_bits(code, bits), bits)
    return digits


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._number, self.left = int.from_bytes(data), 8 * len(data)

    def take(self, bits: int) -> int:
        self.left -= bits
        return (self._number >> self.left) % (1 << bits)

    def fields(
        self, fields: Sequence[WireField], settings: Settings, presence: dict[When, bool]
    ) -> dict[str, complex]:
        values: dict[str, complex] = {}
        for field in fields:
            present = _is_present(field, settings, presence)
            if field.encoding is None:
                values[field.name] = present
            elif present:
                numbers = [self._number_in(field.encoding, settings) for _ in range(field.numbers)]
                if field.kind is complex and field.numbers == 1:
                    numbers = [math.cos(numbers[0]), math.sin(numbers[0])]
                values[field.name] = field.kind(*numbers)
        return values

    def _number_in(self, encoding: Encoding, settings: Settings) -> float:
        parameters = _parameters(encoding, settings)
        code = encoding.from_bits(self.take(parameters[0]), parameters[0])
        return type(encoding).from_code(code, *parameters)
