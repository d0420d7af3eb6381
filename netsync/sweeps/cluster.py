"""Workers on a Dask cluster."""

import logging
import pickle
import sys
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from netsync import __version__
from netsync.core.errors import InputError
from netsync.core.types import Progress
from netsync.sweeps.monitor import POLL_SECONDS, WorkerMonitor
from netsync.sweeps.plan import Run
from netsync.sweeps.study import Study
from netsync.sweeps.tasks import WORKER_DIED, Task, Workers, failure, packed

_CONNECT_SECONDS = 10
_QUEUED_PER_THREAD = 2  # enough to hide the network's latency
# A task costs Dask several milliseconds, so tiny runs go in batches, short enough to lose little.
_BATCH_SECONDS = 0.1
_LARGEST_BATCH = 32


@contextmanager
def cluster_workers(study: Study, scheduler: Any, progress: Progress) -> Iterator[Workers]:
    """`scheduler` is an address, or a client that stays open afterwards."""
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            stack.enter_context(_quiet_client())
            scheduler = stack.enter_context(_connect(scheduler))
        elif not hasattr(scheduler, "nthreads"):
            raise InputError(
                f"scheduler: a {type(scheduler).__name__} is neither an address nor a Dask "
                "client. Give a distributed.Client, or an address such as tcp://host:8786."
            )
        yield _Cluster(scheduler, study, progress)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install netsync with its cluster extra: "
            'pip install ".[cluster]" in its folder.'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at '{address}'. Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://host:8786."
        ) from None


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask would log a traceback for each mishap that we explain in a sentence."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = disabled


class _Cluster:
    def __init__(self, client: Any, study: Study, progress: Progress) -> None:
        self._client, self._monitor = client, WorkerMonitor(client, progress)
        has_code = any(each.protocol for each in study.inputs)
        self._versions = _Versions(__version__, _python() if has_code else None)
        # A task, not scattered data, so that the scheduler can make it again if workers die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._payload = client.submit(bytes, packed(study), pure=False)

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        suspects: list[Run] = []
        yield from self._attempt(task, runs, suspects)
        # Dask blames a worker's death on every run that it held. Alone, only the culprit fails.
        culprits: list[Run] = []
        for suspect in suspects:
            yield from self._attempt(task, [suspect], culprits)
        yield from (failure(run, WORKER_DIED) for run in culprits)

    def _attempt(self, task: Task, runs: Iterable[Run], blamed: list[Run]) -> Iterator[str]:
        from distributed import KilledWorker

        waiting, size = deque(runs), 1
        busy: dict[Any, list[Run]] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            while waiting or busy:
                for future in self._monitor.stalled_futures(busy):
                    waiting.extendleft(reversed(busy.pop(future)))
                    future.release()
                capacity = _QUEUED_PER_THREAD * max(self._monitor.threads, 1)
                while waiting and len(busy) < capacity:
                    batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
                    work = partial(_on_worker, self._versions, task, batch)
                    future = self._client.submit(work, self._payload, pure=False)
                    busy[future] = batch
                    future.add_done_callback(finished.put)
                try:
                    if (future := finished.get(timeout=POLL_SECONDS)) not in busy:
                        continue  # its worker stalled, and its runs are sent again
                    batch = busy.pop(future)
                    lines, had_time_left = future.result()
                except Empty:
                    continue
                except KilledWorker:
                    blamed += batch
                    continue
                waiting.extendleft(reversed(batch[len(lines) :]))
                size = min(2 * len(lines), _LARGEST_BATCH) if had_time_left else len(lines)
                yield from lines
        except InputError:
            raise
        except Exception as error:  # a run's own errors never get here
            cause = f"{type(error).__name__}: {error}".splitlines()[0][:200]
            raise InputError(
                f"The cluster failed ({cause}). "
                f"Check that its scheduler is up, and that it and all workers have netsync "
                f"{__version__}. The same command then goes on from here."
            ) from error
        finally:
            for future in busy:
                future.release()


class _Versions(NamedTuple):
    """The versions that a worker must have."""

    netsync: str
    python: str | None  # only for a user's protocol, which travels as bytecode


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _on_worker(
    required: _Versions, task: Task, batch: list[Run], payload: bytes
) -> tuple[list[str], bool]:
    """The lines of the batch's first runs, and whether there would have been time for more."""
    if required.netsync != __version__:
        raise InputError(
            f"A worker has netsync {__version__}, whose numbers may differ from those of "
            f"{required.netsync}. Install one release on all machines."
        )
    if required.python not in (None, _python()):
        raise InputError(
            f"A worker has Python {_python()}, which cannot run a protocol of your own sent from "
            f"Python {required.python}. Use one version on all machines."
        )
    study, lines = _unpacked(payload), []
    deadline = time.monotonic() + _BATCH_SECONDS
    for run in batch:
        lines.append(task(study, run))
        if time.monotonic() > deadline:
            return lines, False
    return lines, True


@lru_cache(maxsize=4)
def _unpacked(payload: bytes) -> Study:
    threadpool_limits(1)  # for good: other runs may be under way in this worker's other threads
    study: Study = pickle.loads(payload)
    return study
