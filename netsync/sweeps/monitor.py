"""Watching a Dask cluster, whose workers may join, leave, or pause at their memory limit."""

import math
import time
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from netsync.core.errors import InputError
from netsync.core.types import Progress, no_progress

POLL_SECONDS = 1.0
_PAUSE_TIMEOUT = 20.0  # for paused workers to free some memory
_SILENT_SECONDS = 30.0  # without workers, before a warning


class WorkerMonitor:
    def __init__(self, client: Any, progress: Progress) -> None:
        self.threads = 0  # of the workers that can take runs
        self._client, self._progress = client, progress
        self._polled_at = -math.inf
        self._last_working = self._last_had_workers = time.monotonic()

    def stalled_futures(self, futures: Iterable[Any]) -> list[Any]:
        """Count the workers if that is due. Returns the futures that wait on a stalled one."""
        if time.monotonic() - self._polled_at < POLL_SECONDS:
            return []
        # In some releases `client.scheduler_info` lists only the first five workers.
        workers = self._client.sync(self._client.scheduler.identity)["workers"]
        self._polled_at = time.monotonic()
        stalled = [address for address, worker in workers.items() if _is_stalled(worker)]
        self.threads = sum(each["nthreads"] for each in workers.values() if not _is_stalled(each))
        if workers:
            self._last_had_workers = self._polled_at
        if stalled and not self.threads:
            self._wait_for_memory()
            return []
        self._last_working = self._polled_at
        if not workers:
            self._wait_for_workers()
        held = self._client.processing(stalled).values() if stalled else ()
        keys = {key for queue in held for key in queue}
        return [future for future in futures if future.key in keys]

    def _wait_for_workers(self) -> None:
        """There is no timeout, since a batch queue may take hours to start them."""
        self._progress("Waiting for workers", None)
        if (
            self._progress is no_progress
            and self._polled_at - self._last_had_workers > _SILENT_SECONDS
        ):
            self._last_had_workers = math.inf  # once, until some have joined and left again
            warnings.warn(
                "The cluster has no workers, and the sweep waits until one joins. If they have "
                "died, start them again, as with `dask worker ADDRESS`.",
                stacklevel=1,
            )

    def _wait_for_memory(self) -> None:
        self._progress("Waiting: every worker is paused at its memory limit", None)
        if time.monotonic() - self._last_working > _PAUSE_TIMEOUT:
            raise InputError(
                "Every worker of the cluster is paused at its memory limit. Start them again "
                "with a higher --memory-limit, or fewer to a machine. The same command then "
                "goes on from here."
            )


def _is_stalled(worker: Mapping[str, Any]) -> bool:
    """A paused worker finishes the run that it has begun, which may free its memory."""
    executing = worker["metrics"].get("task_counts", {}).get("executing")
    return bool(worker["status"] == "paused" and not executing)
