"""The program of a local worker: take a study, then answer one task after another."""

import os
import pickle
import signal
import sys
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: SimpleQueue[Any] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a protocol prints must not pass for a reply
    sys.stdout = sys.stderr

    def reply(text: str) -> None:
        try:
            pickle.dump(text, replies)
            replies.flush()
        except OSError:
            os._exit(0)

    study = pickle.loads(requests.get())
    reply("ready")
    while True:
        task, run = requests.get()
        reply(task(study, run))


def _listen(requests: SimpleQueue[Any]) -> None:
    """The pipe closes when the parent dies, however it dies. The worker then goes too, at once."""
    with suppress(Exception), os.fdopen(os.dup(0), "rb") as pipe:
        while True:
            requests.put(pickle.load(pipe))
    os._exit(0)


if __name__ == "__main__":
    main()
