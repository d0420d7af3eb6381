"""Workers on a Dask cluster."""

import logging
import pickle
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from netsync import __version__
from netsync.core.errors import InputError
from netsync.core.types import Progress
from netsync.experiment.sweeps.plan import Run
from netsync.experiment.sweeps.study import Study
from netsync.experiment.sweeps.tasks import WORKER_DIED, Task, Workers, failure, packed

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0  # workers may join and leave
_QUEUED_PER_THREAD = 4  # enough to hide the network's latency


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
        self._client, self._progress = client, progress
        self._threads, self._counted = 0, -_CENSUS_SECONDS
        # A task, not scattered data, so that the scheduler can make it again if workers die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._payload = client.submit(bytes, packed(study), pure=False)

    def map(self, task: Task, runs: Iterable[Run]) -> Iterator[str]:
        suspects = []
        for run, line in self._attempt(task, runs):
            if line is None:
                suspects.append(run)
            else:
                yield line
        # Dask blames a worker's death on every run that it held. Alone, only the culprit fails.
        for suspect in suspects:
            for run, line in self._attempt(task, [suspect]):
                yield failure(run, WORKER_DIED) if line is None else line

    def _attempt(self, task: Task, runs: Iterable[Run]) -> Iterator[tuple[Run, str | None]]:
        from distributed import KilledWorker

        waiting = iter(runs)
        busy: dict[Any, Run] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            while True:
                for run in islice(waiting, max(0, self._capacity() - len(busy))):
                    arguments = (__version__, self._payload, task, tuple(run))
                    future = self._client.submit(_on_worker, *arguments, pure=False)
                    busy[future] = run
                    future.add_done_callback(finished.put)
                if not busy:
                    return
                with suppress(Empty):
                    future = finished.get(timeout=_CENSUS_SECONDS)
                    run = busy.pop(future)
                    try:
                        line = future.result()
                    except KilledWorker:
                        line = None
                    yield run, line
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

    def _capacity(self) -> int:
        if time.monotonic() - self._counted >= _CENSUS_SECONDS:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if not self._threads:
                self._progress("Waiting for workers", None)
        return _QUEUED_PER_THREAD * max(self._threads, 1)


def _on_worker(version: str, payload: bytes, task: Task, run: tuple[int, int]) -> str:
    if version != __version__:
        raise InputError(
            f"A worker has netsync {__version__}, whose numbers may differ from those of "
            f"{version}. Install one release on all machines."
        )
    return task(_unpacked(payload), Run(*run))


@lru_cache(maxsize=4)
def _unpacked(payload: bytes) -> Study:
    threadpool_limits(1)  # for good: other runs may be under way in this worker's other threads
    study: Study = pickle.loads(payload)
    return study
