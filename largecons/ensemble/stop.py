"""Requests to save and stop: a signal, or the death of the launcher."""

import os
import select
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)

_WATCH_SECONDS = 0.1
_SECONDS_TO_SAVE = 1.0


class Stopped(Exception):
    """Leaves a long step, such as a merge, that the next run will take up again."""


@dataclass
class Stop:
    """`signal` is the number of the first signal that asked for a stop, or 0."""

    signal: int = 0

    def request(self, number: int, _frame: object = None) -> None:
        self.signal = self.signal or number

    def check(self) -> None:
        if self.signal:
            raise Stopped


@contextmanager
def catching_signals() -> Iterator[Stop]:
    stop = Stop()
    # Python lets only the main thread handle signals.
    numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, stop.request) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def dying_with_launcher(stop: Stop) -> Iterator[None]:
    """End this rank once its launcher is killed. An orphan would keep the output claimed."""
    parent, finished = os.getppid(), threading.Event()
    # A wrapper script hides the launcher's death from getppid, but not from the socket that leads to it.
    launcher = select.poll()
    if os.environ.get("PMI_FD", "").isdecimal():
        launcher.register(int(os.environ["PMI_FD"]), select.POLLHUP)

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            if os.getppid() != parent or any(event & select.POLLHUP for _, event in launcher.poll(0)):
                stop.request(signal.SIGTERM)
                time.sleep(_SECONDS_TO_SAVE)
                os._exit(1)  # MPI cannot be finalised, and the main thread may be stuck inside it

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
