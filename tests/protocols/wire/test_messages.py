import math
from copy import copy
from dataclasses import astuple, dataclass, make_dataclass, replace
from typing import Annotated

import numpy as np
import pytest

from netsync import InputError
from netsync.engines.jit import compiled
from netsync.engines.records import packed
from netsync.protocols import ClockSettings, Link, Node, StampedMessage, wire
from netsync.protocols.registry import FOR_CLOCKS
from netsync.protocols.wire import generated


@dataclass(slots=True)
class Settings(ClockSettings):
    verbose: bool = True


def is_odd(settings, node, link):
    return link.neighbor % 2 == 1


def is_first(settings, node):
    return node.id == 0


def is_near(settings, node, link):
    return link.neighbor < 3


PART = wire.PerNeighbor(is_odd)


@dataclass(slots=True)
class Message(StampedMessage):
    sent_at: Annotated[float, wire.TIMESTAMP] = 0.0
    count: Annotated[int, wire.SEQUENCE] = 0
    ready: Annotated[bool, wire.FLAG] = False
    phasor: Annotated[complex, wire.Angle(12)] = 0j
    time: Annotated[float, wire.TIME, wire.When("verbose")] = 0.0
    from_first: Annotated[bool, wire.When(is_first)] = False
    pair: Annotated[complex, wire.Float(16), wire.When(is_first)] = 0j
    for_you: Annotated[bool, PART] = False
    flow: Annotated[float, wire.Logarithmic(8, 1e-3, 10), PART] = 0.0
    rate: Annotated[float, wire.RATE, PART, wire.When(is_near)] = -1.0


def codec_of(message, constant=None, **changes):
    protocol = replace(FOR_CLOCKS["ftsp"], message=message, size=None, **changes)
    size, has_part, encode_header, encode_part, clear_part, _ = generated.codec(protocol, constant)

    def encode(settings, node, link, message):
        encode_header(settings, node, message)
        if has_part(settings, node, link):
            encode_part(settings, node, link, message)
        else:
            clear_part(message)

    return size, encode


def composed(link):
    flow = 0.1 * link.neighbor
    return Message(7.3, 0, 300, True, 3 + 4j, 86400.1, False, 0.1 - 0.7j, False, flow, 1e-5)


LINKS = [Link(neighbor) for neighbor in (1, 2, 5, -1)]


@pytest.mark.parametrize("verbose", [True, False])
@pytest.mark.parametrize("sender", [0, 4])
def test_the_bytes_are_as_long_as_charged_and_hold_what_receivers_get(verbose, sender):
    settings, node = Settings(verbose=verbose), Node(sender)
    size, encode = codec_of(Message, settings)
    data = wire.pack(settings, node, [(link, composed(link)) for link in LINKS])
    header = 1 + 24 + 8 + 1 + 12 + 48 * verbose + 32 * (sender == 0)
    assert len(data) == size(settings, node, LINKS) == math.ceil((header + 2 * 25 + 24) / 8)
    assert wire.bit_counters(Message).header_bits(settings, node) == header
    for link in LINKS:
        encode(settings, node, link, message := composed(link))
        assert wire.unpack(Message, settings, data, link.neighbor) == message
        assert message.for_you == (link.neighbor in (1, 5)) == (message.flow != 0)
        assert (message.rate == -1) == (link.neighbor != 1)
        assert (message.count, message.from_first) == (44, sender == 0)
        assert message.phasor == pytest.approx(0.6 + 0.8j, abs=1e-3)


def test_the_bytes_of_a_small_message():
    fields = [
        ("a", Annotated[int, wire.Integer(4)], 10),
        ("b", Annotated[float, wire.Float(16)], 1),
    ]
    small = make_dataclass("Small", fields, bases=(StampedMessage,))
    assert wire.pack(Settings(), Node(), [(Link(), small())]).hex() == "a3c000"


def test_numba_encodes_exactly_as_python_does():
    size, encode = codec_of(Message)

    def kernel(settings, nodes, links, messages):
        for k in range(len(links)):
            encode(settings[0], nodes[0], links[k], messages[k])
        return size(settings[0], nodes[0], links)

    messages = [composed(link) for link in LINKS]
    arrays = [np.stack([packed(copy(each)) for each in row]) for row in (LINKS, messages)]
    charged = compiled(kernel, "wire")(packed(Settings())[None], packed(Node())[None], *arrays)
    assert charged == size(Settings(), Node(), LINKS)
    for link, message, record in zip(LINKS, messages, arrays[1], strict=True):
        encode(Settings(), Node(), link, message)
        assert record.item() == astuple(message)


def test_the_send_time_is_not_free():
    def on_message(settings, node, link, message, now):
        return message.sent_at

    with pytest.raises(InputError, match="reads sent_at, which the message does not carry"):
        codec_of(StampedMessage, on_message=on_message)
    size, encode = codec_of(StampedMessage, on_message=print)
    encode(Settings(), Node(), Link(), message := StampedMessage(sent_at=5.0))
    assert math.isnan(message.sent_at)
    assert size(Settings(), Node(), LINKS) == 0


def test_a_protocol_with_its_own_size_is_left_alone():
    assert generated.codec(replace(FOR_CLOCKS["ftsp"], size=len)) is None


def test_a_header_cannot_differ_between_neighbours():
    pairs = [(Link(k), Message(count=k)) for k in (1, 2)]
    with pytest.raises(ValueError, match="PerNeighbor"):
        wire.pack(Settings(), Node(), pairs)


@pytest.mark.parametrize(
    ("hint", "words"),
    [
        (float, "has no encoding"),
        (Annotated[float, wire.SEQUENCE], "must be int"),
        (Annotated[float, wire.TIME, wire.RATE], "two encodings"),
        (Annotated[float, wire.TIME, wire.When(is_near)], "depends on a link"),
        (Annotated[float, wire.TIME, wire.PerNeighbor(is_near)], "second PerNeighbor"),
    ],
)
def test_a_faulty_declaration_names_its_field(hint, words):
    with pytest.raises(InputError, match=f"Faulty.extra .*{words}"):
        codec_of(make_dataclass("Faulty", [("extra", hint, 0.0)], bases=(Message,)))
