"""The ranks that a launcher started. mpi4py is imported only when there are several."""

import os
import sys
import time
from typing import Any, NoReturn

from largecons.errors import InputError

# SLURM_NTASKS is no sign of a launcher: a batch script sets it too.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")


class LauncherError(InputError):
    """The ranks cannot reach each other, so each has to report this for itself."""


class Ranks:
    """A private channel between the ranks, or one rank alone. Messages are (kind, content)."""

    def __init__(self) -> None:
        self._mpi = _load_mpi() if is_launched() else None
        self._world = None if self._mpi is None else self._mpi.COMM_WORLD.Dup()
        self.rank: int = 0 if self._world is None else self._world.rank
        self.size: int = 1 if self._world is None else self._world.size
        self._status = None if self._mpi is None else self._mpi.Status()

    def send(self, rank: int, kind: str, content: Any = None) -> None:
        assert self._world is not None
        request, since = self._world.isend((kind, content), rank), time.monotonic()
        while not request.Test():
            time.sleep(pause(since))

    def poll(self) -> tuple[int, str, Any] | None:
        """The sender, kind and content of a message that has arrived."""
        if self._world is None or self._status is None:
            return None
        # A probe may only start the progress that makes a message visible to the next.
        message = self._world.improbe(status=self._status) or self._world.improbe(status=self._status)
        return None if message is None else (self._status.source, *message.recv())

    def receive(self) -> tuple[int, str, Any]:
        """Wait by polling, since a blocking receive spins a whole core."""
        since = time.monotonic()
        while (message := self.poll()) is None:
            time.sleep(pause(since))
        return message

    def close(self) -> None:
        if self._world is not None:
            self._world.Free()

    def abort(self, reason: str) -> NoReturn:
        """End every rank. The others would wait for ever for one that left by an exception."""
        assert self._world is not None
        print(f"Rank {self.rank} aborts the job; saved rows are safe: {reason}", file=sys.stderr, flush=True)
        time.sleep(0.2)  # the launcher drops output that it has not yet passed on
        self._world.Abort(1)
        os._exit(1)


def pause(since: float) -> float:
    """Seconds to sleep between polls: a small share of the time that the wait has already taken."""
    return min(max((time.monotonic() - since) / 20, 1e-4), 0.01)


def is_first_rank() -> bool:
    """Whether this process speaks for the job. It starts no MPI, and so also works where that failed."""
    names = (*_RANK_VARIABLES, *(("SLURM_PROCID",) if "SLURM_STEP_NUM_TASKS" in os.environ else ()))
    return next((os.environ[name] for name in names if name in os.environ), "0") == "0"


def is_launched() -> bool:
    """Whether a launcher may have started other ranks beside this one."""
    started = _started_ranks()
    return "PMIX_RANK" in os.environ if started is None else started > 1


def _started_ranks() -> int | None:
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), None)


def _load_mpi() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise LauncherError(
            f"A launcher started this job, but MPI cannot be loaded: {str(error).splitlines()[0]}. Install "
            "largecons[mpi] and load the cluster's MPI, or install largecons[mpich], or run with no launcher."
        ) from error
    if (started := _started_ranks()) not in (None, MPI.COMM_WORLD.size):
        raise LauncherError(
            f"The launcher does not match the MPI library: it started {started} ranks, but "
            f"{MPI.get_vendor()[0]} sees {MPI.COMM_WORLD.size}. Use `srun --mpi=pmi2` (or pmix), or the "
            "mpiexec that came with that library."
        )
    return MPI
