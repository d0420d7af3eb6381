"""Writing a message's size and encoding as straight-line source.

Numba cannot loop over a record's fields, and Python is slow at it, so the loop runs here, once.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, cast

from netsync.core.errors import InputError
from netsync.protocols.interface import Link, Message, Node, Protocol, Settings
from netsync.protocols.wire.encodings import Angle
from netsync.protocols.wire.layout import Layout, When, WireField, layout_of


class Codec(NamedTuple):
    """What an engine calls for each broadcast. Encoding leaves only what survives the air.

    The header is the same for all receivers, so it is encoded once and copied.
    """

    size: Callable[[Settings, Node, Sequence[Link]], int]  # in bytes
    has_part: Callable[[Settings, Node, Link], bool]
    encode_header: Callable[[Settings, Node, Message], None]
    encode_part: Callable[[Settings, Node, Link, Message, bool], None]  # told `has_part`
    copy_header: Callable[[Message, Message], None]

    def encode(self, settings: Settings, node: Node, link: Link, message: Message) -> None:
        self.encode_header(settings, node, message)
        self.encode_part(settings, node, link, message, self.has_part(settings, node, link))


class BitCounters(NamedTuple):
    """For a protocol that works out how many parts fit in a frame."""

    header_bits: Callable[[Settings, Node], int]
    part_bits: Callable[[Settings, Node, Link], int]  # with the address


def codec(protocol: Protocol) -> Codec | None:
    """None for a protocol with its own `size`, whose messages arrive unchanged."""
    if protocol.size is not None:
        return None
    names_read = getattr(getattr(protocol.on_message, "__code__", None), "co_names", ())
    if layout_of(protocol.message).hides_sent_at and "sent_at" in names_read:
        raise InputError(
            "protocol: on_message reads sent_at, which the message does not carry. "
            "Declare it: sent_at: Annotated[float, wire.TIMESTAMP] = 0.0"
        )
    functions = _functions(protocol.message)
    return Codec(*(functions[name] for name in Codec._fields))


def bit_counters(message: type[Message]) -> BitCounters:
    """Plain functions that count the bits of a broadcast's header, and of one neighbour's part."""
    functions = _functions(message)
    return BitCounters(functions["header_bits"], functions["part_bits"])


def _write_functions(message: type[Message]) -> dict[str, Any]:
    writer = _Writer(layout_of(message))
    source = "\n".join([*writer.counters(), *writer.size(), *writer.encoders()])
    # They count as the message's own code: cached with a built-in one, and never with a user's.
    scope = {"__name__": message.__module__, "math": math, **writer.names}
    exec(compile(source, f"<wire format of {message.__module__}>", "exec"), scope)
    functions = {name: scope[name] for name in (*BitCounters._fields, *Codec._fields)}
    for function in functions.values():
        function.__source__ = f"{source}\n# {writer.described()}"
    return functions


_functions = cast(Callable[[type[Message]], dict[str, Any]], cache(_write_functions))


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.names: dict[str, Any] = {}  # the functions and constants that the source refers to

    def described(self) -> list[object]:
        return [getattr(value, "__qualname__", value) for value in self.names.values()]

    def counters(self) -> list[str]:
        layout = self._layout
        return [
            "def header_bits(settings, node):",
            f"    bits = {len(layout.presence_bits(per_link=False))}",
            *self._additions(layout.header),
            "def part_bits(settings, node, link):",
            f"    bits = settings.wire_address_bits + {len(layout.presence_bits(per_link=True))}",
            *self._additions(layout.part),
        ]

    def size(self) -> list[str]:
        parts = [
            "    for link in links:",
            f"        if {self._is_chosen()}:",
            "            bits += part_bits(settings, node, link)",
        ]
        return [
            "def size(settings, node, links):",
            "    bits = header_bits(settings, node)",
            *(parts if self._layout.part else ()),
            "    return (bits + 7) // 8",
        ]

    def encoders(self) -> list[str]:
        layout = self._layout
        header = [line for field in layout.header for line in self._encoding(field, [])]
        part = [line for field in layout.part for line in self._encoding(field, ["chosen"])]
        names = [field.name for field in layout.header]
        if layout.hides_sent_at:
            header.append("message.sent_at = math.nan")
            names.append("sent_at")
        chosen = self._is_chosen() if layout.part else "False"
        bodies = {
            "has_part(settings, node, link)": [f"return {chosen}"],
            "encode_header(settings, node, message)": header,
            "encode_part(settings, node, link, message, chosen)": part,
            "copy_header(source, message)": [f"message.{name} = source.{name}" for name in names],
        }
        lines = []
        for heading, body in bodies.items():
            lines += [f"def {heading}:", *(f"    {line}" for line in body or ["pass"])]
        return lines

    def _encoding(self, field: WireField, tests: list[str]) -> list[str]:
        present = " and ".join([*tests, *map(self._test, field.conditions)])
        target = f"message.{field.name}"
        if field.encoding is None:
            return [f"{target} = {present}"]
        if not present:
            return self._round_trip(field)
        return [
            f"if {present}:",
            *(f"    {line}" for line in self._round_trip(field)),
            "else:",
            f"    {target} = {self._name(field.kind(field.default))}",
        ]

    def _additions(self, fields: Sequence[WireField]) -> list[str]:
        lines = []
        for field in fields:
            if field.encoding:
                test = " and ".join(map(self._test, field.conditions))
                addition = f"bits += {field.numbers} * {self._parameter(field.encoding.bits)}"
                lines.append(f"    if {test}: {addition}" if test else f"    {addition}")
        return [*lines, "    return bits"]

    def _round_trip(self, field: WireField) -> list[str]:
        encoding, target = field.encoding, f"message.{field.name}"
        assert encoding is not None
        to_code, from_code = self._name(encoding.to_code), self._name(encoding.from_code)
        parameters = ", ".join(map(self._parameter, encoding.parameters))

        def received(value: str) -> str:
            return f"{from_code}({to_code}({value}, {parameters}), {parameters})"

        real, imag = f"{target}.real", f"{target}.imag"
        if field.kind is bool:
            return ["pass"]
        if field.kind is not complex:
            return [f"{target} = {received(target)}"]
        if isinstance(encoding, Angle):
            angle = received(f"math.atan2({imag}, {real})")
            return [f"angle = {angle}", f"{target} = complex(math.cos(angle), math.sin(angle))"]
        return [f"{target} = complex({received(real)}, {received(imag)})"]

    def _is_chosen(self) -> str:
        """A receiver that is not in the sender's table has no address there, and gets no part."""
        return f"link.neighbor >= 0 and {self._name(self._layout.chosen)}(settings, node, link)"

    def _test(self, when: When) -> str:
        if when.is_setting:
            return f"settings.{when.condition}"
        return f"{self._name(when.condition)}(settings, node{', link' * when.is_per_link})"

    def _parameter(self, value: object) -> str:
        return f"{self._name(value)}(settings)" if callable(value) else self._name(value)

    def _name(self, value: object) -> str:
        name = f"given_{len(self.names)}"
        self.names[name] = value
        return name
