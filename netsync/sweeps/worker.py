"""The program of a local worker: take a study, then answer one task after another.

Only the main thread reads. On Windows a read that waits in another thread also blocks the
loading of NumPy's libraries, which look at standard input (NumPy's issue 24290).
"""

import os
import pickle
import signal
import sys
import time
from threading import Lock, Thread
from typing import Any, BinaryIO

_HEARTBEAT_SECONDS = 0.25


class _Parent:
    """The pipes to the sweep's process. Once they close, however it ended, the worker exits."""

    def __init__(self) -> None:
        self._requests: BinaryIO = os.fdopen(os.dup(0), "rb")
        self._replies: BinaryIO = os.fdopen(os.dup(1), "wb")
        self._writing = Lock()
        # A protocol that reads or prints must not disturb the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr

    def receive(self) -> Any:
        try:
            return pickle.load(self._requests)
        except (OSError, EOFError, pickle.UnpicklingError):
            os._exit(0)

    def send(self, reply: str | None) -> None:
        try:
            with self._writing:
                pickle.dump(reply, self._replies)
                self._replies.flush()
        except OSError:
            os._exit(0)

    def send_heartbeats(self) -> None:
        """A write fails once the parent is gone, so that a long run does not outlive it."""
        while True:
            time.sleep(_HEARTBEAT_SECONDS)
            self.send(None)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = _Parent()
    Thread(target=parent.send_heartbeats, daemon=True).start()
    study = pickle.loads(parent.receive())
    parent.send("ready")
    while True:
        task, run = parent.receive()
        parent.send(task(study, run))


if __name__ == "__main__":
    main()
