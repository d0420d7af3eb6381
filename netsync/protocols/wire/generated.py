"""Writing a message's size and encoding as straight-line source.

Numba cannot loop over a record's fields, and Python is slow at it, so the loop runs here, once.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cache
from typing import Any, NamedTuple, cast

from netsync.core.errors import InputError
from netsync.protocols.interface import Link, Message, Node, Protocol, Settings
from netsync.protocols.wire.encodings import Angle, as_it_is, from_steps
from netsync.protocols.wire.layout import Layout, When, WireField, layout_of


class Codec(NamedTuple):
    """What an engine calls for each broadcast. Encoding leaves only what survives the air.

    The header is the same for all receivers, so it is encoded once and copied.
    """

    size: Callable[[Settings, Node, Sequence[Link]], int]  # in bytes
    has_part: Callable[[Settings, Node, Link], bool]
    encode_header: Callable[[Settings, Node, Message], None]
    encode_part: Callable[[Settings, Node, Link, Message], None]
    clear_part: Callable[[Message], None]  # for a receiver that has none
    copy_header: Callable[[Message, Message], None]


class BitCounters(NamedTuple):
    """For a protocol that works out how many parts fit in a frame."""

    header_bits: Callable[[Settings, Node], int]
    part_bits: Callable[[Settings, Node, Link], int]  # with the address


def codec(protocol: Protocol, settings: Settings | None = None) -> Codec | None:
    """The functions that size and encode a protocol's messages, or None if it has a `size`.

    Given `settings`, they serve those alone and are quicker: widths and steps become constants.
    """
    if protocol.size is not None:
        return None
    names_read = getattr(getattr(protocol.on_message, "__code__", None), "co_names", ())
    if layout_of(protocol.message).hides_sent_at and "sent_at" in names_read:
        raise InputError(
            "protocol: on_message reads sent_at, which the message does not carry. "
            "Declare it: sent_at: Annotated[float, wire.TIMESTAMP] = 0.0"
        )
    message = protocol.message
    functions = _write_functions(message, settings) if settings else _for_any_settings(message)
    return Codec(*(functions[name] for name in Codec._fields))


def bit_counters(message: type[Message]) -> BitCounters:
    """Plain functions that count the bits of a broadcast's header, and of one neighbour's part."""
    functions = _for_any_settings(message)
    return BitCounters(functions["header_bits"], functions["part_bits"])


def _write_functions(message: type[Message], settings: Settings | None = None) -> dict[str, Any]:
    writer = _Writer(layout_of(message), settings)
    source = "\n".join([*writer.counters(), *writer.size(), *writer.encoders()])
    # They count as the message's own code: cached with a built-in one, and never with a user's.
    scope = {"__name__": message.__module__, "math": math, **writer.names}
    exec(compile(source, f"<wire format of {message.__module__}>", "exec"), scope)
    return scope


# Kept, so that Numba compiles them once.
_for_any_settings = cast(Callable[[type[Message]], dict[str, Any]], cache(_write_functions))


class _Writer:
    def __init__(self, layout: Layout, settings: Settings | None) -> None:
        self._layout, self._settings = layout, settings
        self.names: dict[str, Any] = {}  # the functions and constants that the source refers to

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
        header = self._encodings(layout.header)
        names = [field.name for field in layout.header]
        if layout.hides_sent_at:
            header.append("message.sent_at = math.nan")
            names.append("sent_at")
        chosen = self._is_chosen() if layout.part else "False"
        bodies = {
            "has_part(settings, node, link)": [f"return {chosen}"],
            "encode_header(settings, node, message)": header,
            "encode_part(settings, node, link, message)": self._encodings(layout.part),
            "clear_part(message)": [self._absence(field) for field in layout.part],
            "copy_header(source, message)": [f"message.{name} = source.{name}" for name in names],
        }
        lines = []
        for heading, body in bodies.items():
            lines += [f"def {heading}:", *_indented(body or ["pass"])]
        return lines

    def _encodings(self, wire_fields: Sequence[WireField]) -> list[str]:
        lines, tests = self._tests(wire_fields)
        for field, test in zip(wire_fields, tests, strict=True):
            if field.encoding is None:
                lines.append(f"message.{field.name} = {test or True}")
            elif test:
                lines += [f"if {test}:", *_indented(self._round_trip(field))]
                lines += ["else:", *_indented([self._absence(field)])]
            else:
                lines += self._round_trip(field)
        return lines

    def _additions(self, wire_fields: Sequence[WireField]) -> list[str]:
        sent = [field for field in wire_fields if field.encoding]
        lines, tests = self._tests(sent)
        for field, test in zip(sent, tests, strict=True):
            assert field.encoding is not None
            addition = f"bits += {field.numbers} * {self._parameter(field.encoding.bits)}"
            lines.append(f"if {test}: {addition}" if test else addition)
        return _indented([*lines, "return bits"])

    def _tests(self, wire_fields: Sequence[WireField]) -> tuple[list[str], list[str]]:
        """Lines that work out each condition once, and for each field the test of its presence."""
        every = dict.fromkeys(when for field in wire_fields for when in field.conditions)
        names = {when: f"holds_{number}" for number, when in enumerate(every)}
        lines = [f"{name} = {self._test(when)}" for when, name in names.items()]
        return lines, [" and ".join(names[when] for when in f.conditions) for f in wire_fields]

    def _absence(self, field: WireField) -> str:
        default = self._name(field.kind(field.default)) if field.encoding else "False"
        return f"message.{field.name} = {default}"

    def _round_trip(self, field: WireField) -> list[str]:
        encoding, target = field.encoding, f"message.{field.name}"
        assert encoding is not None
        to_code, from_code = self._name(encoding.to_code), self._name(encoding.from_code)
        names = [f"{each.name}_of_{field.name}" for each in fields(encoding)]
        values = map(self._parameter, encoding.parameters)
        lines = [f"{name} = {value}" for name, value in zip(names, values, strict=True)]
        parameters = ", ".join(names)

        def received(value: str) -> str:
            code = f"{to_code}({value}, {parameters})"
            # Calls are dear in Python, and the two commonest ways back need none.
            if encoding.from_code is from_steps:
                return f"{code} * {names[1]}"
            return code if encoding.from_code is as_it_is else f"{from_code}({code}, {parameters})"

        real, imag = f"{target}.real", f"{target}.imag"
        if field.kind is bool:
            return ["pass"]
        if field.kind is not complex:
            return [*lines, f"{target} = {received(target)}"]
        if isinstance(encoding, Angle):
            lines.append("angle = " + received(f"math.atan2({imag}, {real})"))
            return [*lines, f"{target} = complex(math.cos(angle), math.sin(angle))"]
        return [*lines, f"{target} = complex({received(real)}, {received(imag)})"]

    def _is_chosen(self) -> str:
        """A receiver that is not in the sender's table has no address there, and gets no part."""
        return f"link.neighbor >= 0 and {self._name(self._layout.chosen)}(settings, node, link)"

    def _test(self, when: When) -> str:
        if when.is_setting:
            return f"settings.{when.condition}"
        return f"{self._name(when.condition)}(settings, node{', link' * when.is_per_link})"

    def _parameter(self, value: object) -> str:
        if not callable(value):
            return self._name(value)
        if self._settings is not None:
            with suppress(Exception):  # it then fails in the run, which tells the line
                return self._name(value(self._settings))
        return f"{self._name(value)}(settings)"

    def _name(self, value: object) -> str:
        name = f"given_{len(self.names)}"
        self.names[name] = value
        return name


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]
