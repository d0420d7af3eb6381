"""K7 link traces: a line of JSON, then a table of deliveries by link, time and radio channel."""

import json
from dataclasses import dataclass, replace

import numpy as np

from netsync.core import limits
from netsync.core.types import Floats
from netsync.formats.graphs.links import Edges
from netsync.formats.text import Document
from netsync.formats.wording import counted


@dataclass(frozen=True)
class TraceHeader:
    node_count: int  # includes the nodes that were never heard
    channels: tuple[int, ...]  # those that were measured


def split_k7(document: Document) -> tuple[TraceHeader | None, Document]:
    """The header, if this is a K7 trace, and the table below it with its line numbers kept."""
    number, line = next(document.lines(), (1, None))
    if line is None or not line[0].lstrip().startswith('{"'):
        return None, document
    try:
        header = dict(json.loads(line[0]))
    except (ValueError, RecursionError):
        raise document.error(
            number, "a K7 trace begins with one whole line of JSON. Repair it."
        ) from None
    count, channels = header.get("node_count"), header.get("channels") or []
    if not isinstance(channels, list) or not all(isinstance(each, int) for each in channels):
        raise document.error(number, "'channels' must be a list of whole numbers. Correct it.")
    table = replace(document, text="\n" * (number - 1) + document.text[line.end() :])
    return TraceHeader(count if isinstance(count, int) else 0, tuple(channels)), table


def as_trace(edges: Edges, channel: Floats | None, header: TraceHeader) -> Edges:
    """The directed links of a trace, from its rows and the channel of each."""
    edges = replace(edges, directed=True)
    if channel is not None and not np.isnan(channel).all():
        edges = _mean_over_channels(edges, channel, header.channels)
    return _with_silent_nodes(edges, header.node_count)


def missing_channel_warning(edges: Edges, channel: Floats) -> list[str]:
    """For a table that is no K7 trace, where nothing says what a missing row means."""
    given = ~np.isnan(channel)
    link = (edges.i * len(edges.nodes) + edges.j)[given]
    present = len(np.unique(link + 1j * channel[given]))
    if present == len(np.unique(link)) * len(np.unique(channel[given])):
        return []
    return [
        "Warning: some links have no row for some channels, and their delivery is the mean of "
        "the rows present. If nothing arrived on those channels, add rows of zero, or begin the "
        'file with a K7 header such as {"channels": [11, 12, 13]}.'
    ]


def _mean_over_channels(edges: Edges, channel: Floats, measured: tuple[int, ...]) -> Edges:
    """One row for each link: the mean over the channels of each channel's mean over time.

    A trace has no row for a channel on which nothing arrived, so such a channel counts as zero.
    A row without a channel holds for all channels.
    """
    assert edges.delivery is not None
    size, on_all = len(edges.nodes), np.isnan(channel)
    channels = np.union1d(channel[~on_all], measured)
    links, first_row, link = np.unique(
        edges.i * size + edges.j, return_index=True, return_inverse=True
    )

    shared_sum = np.bincount(link[on_all], edges.delivery[on_all], len(links))
    shared_count = np.bincount(link[on_all], minlength=len(links))
    cells, cell = np.unique(
        link[~on_all] * len(channels) + np.searchsorted(channels, channel[~on_all]),
        return_inverse=True,
    )
    owner = cells // len(channels)
    own_sum, own_count = np.bincount(cell, edges.delivery[~on_all]), np.bincount(cell)
    means = (own_sum + shared_sum[owner]) / (own_count + shared_count[owner])
    without_rows = len(channels) - np.bincount(owner, minlength=len(links))
    total = np.bincount(owner, means, len(links))
    total += without_rows * shared_sum / np.maximum(shared_count, 1)
    note = (
        f"A link's delivery is its mean over {counted(len(channels), 'channel')}; "
        "a channel without a row counts as zero."
    )
    return replace(
        edges,
        i=links // size,
        j=links % size,
        sigma=None if edges.sigma is None else edges.sigma[first_row],
        delivery=total / len(channels),
        notes=[*edges.notes, note],
    )


def _with_silent_nodes(edges: Edges, count: int) -> Edges:
    if count <= len(edges.nodes):
        return edges
    limits.require_within(count, limits.MAX_NODES, "nodes", edges.source, "Check node_count.")
    numbered, heard = list(map(str, range(count))), set(edges.nodes)
    if heard.issubset(numbered):
        return replace(edges, nodes=[*edges.nodes, *(n for n in numbered if n not in heard)])
    note = f"Left out {counted(count - len(edges.nodes), 'node')} that no row names."
    return replace(edges, notes=[*edges.notes, note])
