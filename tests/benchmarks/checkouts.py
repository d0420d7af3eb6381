"""This checkout's engines against another's, in one run, in CPU time.

git worktree add ../released COMMIT
python tests/benchmarks/checkouts.py ../released [WORD]    only the cases whose name has WORD
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 9
LINKS = {"loss": 0.1, "delay": 0.005, "jitter": 0.002}
REGULAR = {"kind": "regular", "nodes": 1000, "degree": 8}
GRID = {"kind": "grid", "nodes": 100_000}
SMALL = {"kind": "grid", "nodes": 100}
CASES = {
    f"{engine}, {protocol}, {topology['nodes']:,} nodes": (engine, protocol, topology, intervals)
    for engine, protocol, topology, intervals in (
        ("simpy", "own-phases", REGULAR, 10),
        ("simpy", "own-clocks", SMALL, 100),
        ("simpy", "gpm-plain", REGULAR, 15),
        ("simpy", "gpm", SMALL, 200),
        ("simpy", "gtsp", SMALL, 100),
        ("compiled", "own-phases", REGULAR, 500),
        ("compiled", "own-clocks", SMALL, 5000),
        ("compiled", "gpm-plain", REGULAR, 1000),
        ("compiled", "gpm", REGULAR, 500),
        ("compiled", "gtsp", SMALL, 5000),
        ("compiled", "gpm-plain", GRID, 12),
    )
}


class EngineIsDoneError(Exception):
    """Spares the rest of a run."""


def serve():
    """Answers each case with a whole run's CPU seconds, and the engine's deliveries a second."""
    import numpy as np

    import netsync
    from netsync.engines.compiled_engine import CompiledEngine
    from netsync.engines.simpy_engine import SimpyEngine

    sys.path.append(str(Path(__file__).parents[1] / "engines"))
    from pinned import FOR_CLOCKS, FOR_PHASES

    # Built-in protocols differ between releases. A user's own measure the engine alone.
    own = {"own-phases": FOR_PHASES, "own-clocks": FOR_CLOCKS}

    def timed(advance):
        def wrapper(engine, until):
            started = time.process_time()
            is_there = advance(engine, until)
            spent.append(time.process_time() - started)
            if is_there and until >= keys["duration"]:
                raise EngineIsDoneError(np.sum(engine.traffic.deliveries) / sum(spent))
            return is_there

        return wrapper

    for kind in (CompiledEngine, SimpyEngine):
        kind.advance = timed(kind.advance)
    for line in sys.stdin:
        engine, protocol, topology, intervals = json.loads(line)
        keys = {"topology": topology, "links": LINKS, "duration": intervals}
        keys |= {} if protocol in own else {"protocol": {"name": protocol}}
        keys |= {"clocks": {}} if protocol in ("gtsp", "own-clocks") else {}
        keys |= {"centralized": {"method": "eig"}} if topology == REGULAR else {}
        spent, started = [], time.process_time()
        try:
            netsync.run(keys, protocol=own.get(protocol), engine=engine)
        except EngineIsDoneError as done:
            print(json.dumps([time.process_time() - started, done.args[0]]), flush=True)


def start_worker(checkout, cache):
    variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    variables["OPENBLAS_NUM_THREADS"] = "1"  # idle threads spin, which would count as CPU time
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__], env=variables, **pipes)


def ask(worker, *case):
    print(json.dumps(case), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def measure(other, name, engine, protocol, *size):
    with tempfile.TemporaryDirectory() as cache:  # empty, so that both have to compile
        workers = [start_worker(each, cache) for each in (Path(__file__).parents[2], other)]
        first = [ask(worker, engine, protocol, SMALL, 1)[0] for worker in workers]
        # They take turns, so that a slow spell of the machine falls on both alike.
        turns = [[ask(w, engine, protocol, *size)[1] for w in workers] for _ in range(REPEATS)]
        for worker in workers:
            worker.communicate()
    ratio = statistics.median(ours / theirs for ours, theirs in turns)
    compiling = f"; compiling {first[0]:.1f} s against {first[1]:.1f} s" * (engine == "compiled")
    print(f"{name:36}{turns[-1][0]:12,.0f} deliveries/s, {ratio:.2f} × the other{compiling}")


def compare(other, word=""):
    for name, case in CASES.items():
        if word in name:
            measure(other, name, *case)


if __name__ == "__main__":
    compare(*sys.argv[1:]) if sys.argv[1:] else serve()
