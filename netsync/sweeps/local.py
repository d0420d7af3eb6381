"""Workers on this machine.

They are plain child processes, because a `multiprocessing` pool would run the user's script again
in each of them, could not take a protocol from a notebook, and fails as a whole when one dies.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from queue import SimpleQueue
from threading import Lock

from threadpoolctl import threadpool_limits

from netsync.core.errors import InputError
from netsync.sweeps.plan import Run
from netsync.sweeps.study import Study
from netsync.sweeps.tasks import WORKER_DIED, Task, Workers, failure, packed

_ATTEMPTS = 3  # at one run, or at starting one worker
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(study: Study, jobs: int) -> Iterator[Workers]:
    if jobs == 1:
        # Sums depend in their last digits on the number of threads, and workers have one.
        with threadpool_limits(1):
            yield _ThisProcess(study)
        return
    payload = packed(study)
    children = [_Child(payload) for _ in range(jobs)]
    with ThreadPoolExecutor(jobs) as threads:
        try:
            # All load the study at once, and none waits for its first run to do so.
            list(threads.map(_Child.brief, children))
            yield _Pool(children, threads)
        finally:
            for child in children:
                child.stop()


class _ThisProcess:
    def __init__(self, study: Study) -> None:
        self._study = study

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        return (task(self._study, run) for run in runs)


class _Child:
    """One worker process, which is replaced if it dies."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self._stopped = False
        self._lock = Lock()
        self._launch()

    def call(self, task: Task, run: Run) -> str:
        for _ in range(_ATTEMPTS):
            self.brief()
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return self._ask((task, run))
            self._replace()
        return failure(run, WORKER_DIED)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._end()

    def _launch(self) -> None:
        self._briefed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "netsync.sweeps.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its children
        )

    def brief(self) -> None:
        for _ in range(_ATTEMPTS):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                self._briefed = self._briefed or self._ask(self._payload) == "ready"
                return
            self._replace()
        raise InputError("A worker process cannot start. Use one job, which needs none.")

    def _ask(self, request: object) -> str:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        return str(pickle.load(self._process.stdout))

    def _replace(self) -> None:
        with self._lock:
            if self._stopped:
                raise EOFError("the sweep has ended")
            self._end()
            self._launch()

    def _end(self) -> None:
        with suppress(OSError), self._process:  # closes the pipes, and waits
            self._process.kill()


class _Pool:
    """A thread waits on each child, since not every system can select on pipes."""

    def __init__(self, children: list[_Child], threads: ThreadPoolExecutor) -> None:
        self._children, self._threads = children, threads

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        waiting = iter(runs)
        busy: dict[Future[str], _Child] = {}
        finished: SimpleQueue[Future[str]] = SimpleQueue()

        def employ(child: _Child) -> None:
            for run in islice(waiting, 1):
                future = self._threads.submit(child.call, task, run)
                busy[future] = child
                future.add_done_callback(finished.put)

        for child in self._children:
            employ(child)
        while busy:
            future = finished.get()
            employ(busy.pop(future))
            yield future.result()
