"""Every broadcast of every built-in protocol is packed into bytes, and read back from them."""

from collections import defaultdict, deque
from dataclasses import asdict, replace

import numpy as np
import pytest

import netsync
from netsync.protocols import wire
from netsync.protocols.registry import FOR_CLOCKS, FOR_PHASES


class Wiretap:
    def __init__(self, protocol):
        self.real, self.links, self.frames, self.checked = protocol, {}, [], 0
        self.under_way = defaultdict(deque)
        spies = {name: getattr(self, name) for name in ("on_start", "compose", "on_message")}
        self.protocol = replace(protocol, **spies, compilable=False)

    def on_start(self, settings, node, links, now):
        self.links[node.id] = links
        return self.real.on_start(settings, node, links, now)

    def composed(self, settings, node, link, now):
        self.real.compose(settings, node, link, message := self.real.message(), now)
        if self.real.for_clocks:
            message.sent_at = now
        return link, message

    def compose(self, settings, node, link, message, now):
        links = self.links[node.id]
        if link is links[0]:
            composed = [self.composed(settings, node, each, now) for each in links]
            self.frames.append(wire.pack(settings, node, composed))
            for each in links:  # which lose nothing, and keep the order
                self.under_way[node.id, each.neighbor].append(self.frames[-1])
        self.real.compose(settings, node, link, message, now)

    def on_message(self, settings, node, link, message, now):
        frame = self.under_way[link.neighbor, node.id].popleft()
        read = wire.unpack(self.real.message, settings, frame, node.id)
        if self.real.for_clocks:
            read.received_at = message.received_at
        if repr(read) != repr(message):  # which is quick, but tells 0.0 from -0.0
            np.testing.assert_equal(asdict(read), asdict(message))
        self.checked += 1
        return self.real.on_message(settings, node, link, message, now)


CASES = [(protocol, {"measurements": {"sigma": 0.3}}) for protocol in FOR_PHASES.values()]
CASES += [
    (protocol, {"clocks": {"preset": preset, "offset": "1 d"}})
    for protocol in FOR_CLOCKS.values()
    for preset in (None, "uwb")
]


@pytest.mark.parametrize(("protocol", "model"), CASES, ids=lambda case: getattr(case, "name", ""))
def test_the_bytes_are_the_size_charged_and_hold_what_receivers_were_handed(protocol, model):
    if protocol.size is not None:
        pytest.skip("not on the wire format")
    tap = Wiretap(protocol)
    scenario = {
        "duration": 32,
        "topology": {"kind": "grid", "nodes": 6},
        "faults": [{"at": 24, "kind": "restart", "nodes": [1]}],
    }
    network = netsync.run(scenario | model, protocol=tap.protocol, engine="simpy").decentralized
    assert (len(tap.frames), sum(map(len, tap.frames))) == (network.broadcasts, network.bytes)
    assert tap.checked == network.deliveries > 100
