"""Damaged files end in a sound result or in our own error."""

import gzip
import io
import random
import re
from functools import partial

import networkx as nx
import numpy as np
import openpyxl
import pytest

from netsync.core.errors import InputError
from netsync.core.graph import Topology
from netsync.core.offsets import Offsets
from netsync.core.trajectories import Trajectories
from netsync.formats.graphs.topology import read_topology
from netsync.formats.measurements import read_measurements
from netsync.formats.mobility.traces import read_mobility
from netsync.formats.phases import read_phases
from netsync.formats.temperature import read_temperature

TRIALS = 100
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;|\"'#%[]{}()<>&-+.:/e09\xff\xa0\x0c"),
    *b"nan inf 1e308 -1e308 1e-320 99999999999999999999 0 -1 NA i j x 1,234 Z PM deg".split(),
    *(text.encode() for text in ["²", "٣", "\u2028", "\ufeff", " # ", "9" * 5000, "[" * 2000]),
]


def graph_file(generate):
    graph = nx.MultiGraph([(0, 1, {"sigma": 0.1, "loss": 0.5}), (1, 2, {"loss": 0.1})])
    for name in ("Longitude", "Latitude"):
        nx.set_node_attributes(graph, {0: 1.5, 1: 2.5, 2: 3.0}, name)
    return "\n".join(generate(graph)).encode()


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["i", "j", "phase"], ["a", "b", 0.5]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


POSES = b"VERTEX2 0 0 0 0\nEDGE2 0 1 1 0 .5 1 0 1 1 0 0\nEDGE_SE2 1 2 1 0 .5 1 0 0 1 0 2\n"
NODE_LINK = (
    b'{"nodes": [{"id": 1, "pos": [0, 1]}, {"id": 2}], "links": [{"source": 1, "target": 2}]}'
)
COOJA = (
    b"<simconf><simulation><radiomedium>UDGM<success_ratio_rx>0.5</success_ratio_rx></radiomedium>"
    + b'<mote><interface_config>Position<pos x="1" y="2"/></interface_config></mote>' * 2
    + b"</simulation></simconf>"
)
NS2 = b"$n(0) set X_ 1\n$n(0) set Y_ 2\n" + b'$ns_ at 1 "$n(0) setdest 3 4 1"\n' * 2
IN_RANGE = partial(read_topology, radio_range=2)
SAMPLES = {
    "phases": (read_measurements, b'Lab\ni,j,phase_deg,weight\na,"b",10,1\n# x\nb,c,-2.5,2\n'),
    "spaces": (read_measurements, b"1 2 0.5\n2 3 -0.25\n3 1 1e-3\n"),
    "offsets": (read_measurements, b"i;j;offset (ms);sigma;t\na;b;9999999,5;1;1700000000,5\n"),
    "dates": (read_measurements, b"i,j,offset,time\na,b,1,2024-01-31T12:00:00.5+01:00\n"),
    "local dates": (read_measurements, b"i,j,offset,time\na,b,1,1/31/2024 1:00 PM\n"),
    "poses": (read_measurements, POSES),
    "gzip": (read_measurements, gzip.compress(POSES, mtime=0)),
    "utf-16": (read_measurements, "i\tj\tphase\na\tb\t1\n".encode("utf-16")),
    "workbook": (read_measurements, workbook()),
    "node phases": (partial(read_phases, nodes="ab", warn=print), b"node,phase\na,1\nb,2\n"),
    "temperature": (read_temperature, b"time,temp (F)\n0,70\n1.5,71\n"),
    "edges": (read_topology, b"a b\nb c\nc a\n"),
    "links": (read_topology, b"src,dst,sigma,loss\na,b,0.1,5%\nb,a,0.1,10%\n"),
    "positions": (IN_RANGE, b"1 0 0\n2 1.5 0\n3 1 1\n"),
    "places": (IN_RANGE, b"id,lat,lon,z (km)\na,50,8,0\nb,50,8.00001,0\n"),
    "k7": (read_topology, b'{"node_count": 3}\nsrc,dst,pdr\n0,1,0.5\n1,0,1\n'),
    "gml": (read_topology, graph_file(nx.generate_gml)),
    "graphml": (read_topology, graph_file(nx.generate_graphml)),
    "adjacency": (read_topology, b"0,1,0.5\n1,0,0\n0.5,0,0\n"),
    "named adjacency": (read_topology, b"Hall\n;a;b;c\na;0;1;\nc;0;1;0\nb;1;0;1\n"),
    "node-link": (read_topology, NODE_LINK),
    "cooja": (read_topology, COOJA),
    "ns-2": (read_mobility, NS2),
    "bonnmotion": (read_mobility, b"0 1 2 5 3 4 9 5 6\n0 7 8\n"),
    "cooja trace": (read_mobility, b"0 0.0 1 2\n1 0.0 3 4\n0 2.5 5 6\n"),
    "waypoints": (read_mobility, b"time,node,x,y,z\n0,a,1,2,0\n5,a,3,4,0\n0,b,0,0,1\n"),
    "matrix": (
        read_topology,
        b"%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n3 1 2\n",
    ),
}


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randint(0, len(content))
        end = start + chance.choice([0, 1, 1, 4, 20, len(content)])
        words = [word.span() for word in re.finditer(rb"[\w.]+", content)]
        if words and chance.random() < 0.4:
            start, end = chance.choice(words)
        piece = chance.choice(
            [b"", content[chance.randint(0, start) : end], *chance.sample(SPLINTERS, 3)]
        )
        content = content[:start] + piece + content[end:]
    return content


def assert_sound(result):
    if isinstance(result, np.ndarray | tuple):
        assert np.isfinite(result).all()
        return
    assert len(set(result.nodes)) == len(result.nodes) > 0
    if isinstance(result, Trajectories):
        assert all(
            np.diff(times).min(initial=0) >= 0 for times in np.split(result.time, result.first)
        )
        assert np.isfinite(result.positions_at(3)).all()
        return
    assert (result.i != result.j).all()
    assert all(0 <= end < len(result.nodes) for end in (*result.i, *result.j))
    if isinstance(result, Topology):
        assert result.link_count == len(result.i)
        numbers = [result.positions, result.delivery]
    elif isinstance(result, Offsets):
        times = [each for each in (result.offset, result.time) if each is not None]
        numbers = [np.log(result.weight), *(each.whole + each.fraction for each in times)]
    else:
        numbers = [np.log(result.weight), result.phase]
    assert all(np.isfinite(each).all() for each in numbers if each is not None)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_sound_result_or_names_itself_in_an_error(file, name):
    read, content = SAMPLES[name]
    assert_sound(read(file(content)))
    chance = random.Random(name)
    messages = []
    for _ in range(TRIALS):
        try:
            assert_sound(read(file(damaged(content, chance))))
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all("input.dat" in message for message in messages)
