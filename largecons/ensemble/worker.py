"""The child process in which a rank computes its tasks.

With the work out of its own process, a rank always has time for MPI and signals, rank 0 computes like any
other, a stop ends even a long LAPACK call at once, and a task that crashes takes nothing else with it.
The child never sees a signal that would make the planner return its best so far. It does not use MPI.
"""

import ctypes
import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from largecons.ensemble.columns import Row
from largecons.ensemble.stop import STOP_SIGNALS
from largecons.errors import LargeconsError

if TYPE_CHECKING:
    from largecons.ensemble.spec import Spec

# A process can be killed from outside, so only a task that dies this often is to blame.
_TRIES = 3
_PR_SET_PDEATHSIG = 1
# The planner raises these to the spec's threads. Left alone, each library starts a thread for every core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_READY = "ready"


class Worker:
    """Computes one task at a time. `task` is the one in hand, or None."""

    def __init__(self, spec: "Spec") -> None:
        self._spec = spec
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        self._deaths = 0
        self.task: int | None = None

    def begin(self, task: int) -> None:
        self.task, self._deaths = task, 0
        self._send()

    def result(self, seconds: float) -> Row | None:
        """Wait up to `seconds` for the task in hand."""
        if not self._readable.poll(1000 * seconds):
            return None
        try:
            message = self._pipe.recv()
        except (EOFError, OSError):
            return self._after_death()
        if isinstance(message, LargeconsError):
            raise message
        if message == _READY:
            self._ready = True
            with suppress(OSError):
                self._pipe.send(self._spec)
            self._send()
            return None
        self.task = None
        return message

    def close(self) -> int:
        """End the child, whatever it is doing, and return its exit status."""
        process, self._process, self._ready = self._process, None, False
        if process is None:
            return 0
        process.kill()
        self._pipe.close()
        return process.wait()

    def _send(self) -> None:
        if self._process is None:
            self._start()
        elif self._ready:
            with suppress(OSError):  # a dead child shows at the next read
                self._pipe.send(self.task)

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        self._pipe = Connection(ours.detach())
        self._readable = select.poll()
        self._readable.register(self._pipe, select.POLLIN)
        paths = [os.fspath(path) for path in sys.path]
        code = f"import sys; sys.path[:] = {paths!r}; from {__name__} import serve; "
        code += f"serve({theirs.fileno()}, {os.getpid()})"
        # The child inherits the mask, and so is deaf from its first instruction.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", code],
                stdin=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                pass_fds=[theirs.fileno()],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()

    def _after_death(self) -> Row | None:
        assert self.task is not None
        ready, status = self._ready, self.close()
        cause = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
        self._deaths += 1
        if self._deaths < _TRIES:
            self._send()
            return None
        if not ready:
            raise LargeconsError(
                f"The worker process cannot start: {cause}. Check the installation and memory."
            )
        task, self.task = self.task, None
        return Row(
            task, {"status": f"The task crashed {_TRIES} times, last with {cause}. It may need more memory."}
        )


def serve(descriptor: int, parent: int) -> None:
    """The child's whole life."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent and sys.platform == "linux":
        return
    from largecons.ensemble.task import TaskRunner

    with Connection(descriptor) as pipe, suppress(EOFError, ConnectionError):
        pipe.send(_READY)
        runner = TaskRunner(pipe.recv())
        while True:
            task = pipe.recv()
            try:
                pipe.send(runner.row(task))
            except LargeconsError as error:
                pipe.send(error)
