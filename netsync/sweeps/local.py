"""Workers on this machine.

They are plain subprocesses. A `multiprocessing` pool would run the user's script again in each
of them. loky's does not, but its workers outlive a parent that is killed, and Ctrl-C reaches
them. Both fail as a whole when one worker dies.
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
    workers = [_Worker(payload) for _ in range(jobs)]
    with ThreadPoolExecutor(jobs) as threads:
        try:
            # All load the study at once, and none waits for its first run to do so.
            list(threads.map(_Worker.load_study, workers))
            yield _Pool(workers, threads)
        finally:
            for worker in workers:
                worker.stop()


class _ThisProcess:
    def __init__(self, study: Study) -> None:
        self._study = study

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        return (task(self._study, run) for run in runs)


class _Worker:
    """One worker process, which is replaced if it dies."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self._stopped = False
        self._lock = Lock()
        self._launch()

    def call(self, task: Task, run: Run) -> str:
        for _ in range(_ATTEMPTS):
            self.load_study()
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return self._ask((task, run))
            self._replace()
        return failure(run, WORKER_DIED)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._end()

    def _launch(self) -> None:
        self._has_study = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "netsync.sweeps.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
        )

    def load_study(self) -> None:
        for _ in range(_ATTEMPTS):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                self._has_study = self._has_study or self._ask(self._payload) == "ready"
                return
            self._replace()
        raise InputError("A worker process cannot start. Use one job, which needs none.")

    def _ask(self, request: object) -> str:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        while (reply := pickle.load(self._process.stdout)) is None:
            pass  # a heartbeat
        return str(reply)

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
    """A thread waits on each worker, since not every system can select on pipes."""

    def __init__(self, workers: list[_Worker], threads: ThreadPoolExecutor) -> None:
        self._workers, self._threads = workers, threads

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        waiting = iter(runs)
        busy: dict[Future[str], _Worker] = {}
        finished: SimpleQueue[Future[str]] = SimpleQueue()

        def keep_busy(worker: _Worker) -> None:
            for run in islice(waiting, 1):
                future = self._threads.submit(worker.call, task, run)
                busy[future] = worker
                future.add_done_callback(finished.put)

        for worker in self._workers:
            keep_busy(worker)
        while busy:
            future = finished.get()
            keep_busy(busy.pop(future))
            yield future.result()
