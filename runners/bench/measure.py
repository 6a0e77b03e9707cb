"""Time and peak memory of a call, in a forked process that can be cut off.

The child inherits the parent's imports, loaded kernels and inputs, so none of them is on the clock.
"""

import math
import multiprocessing
import signal
import time
import timeit
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import scipy.sparse as sp
from numba.core import event
from threadpoolctl import threadpool_limits

from runners.bench.machine import cap_memory, memory_mib, reset_peak

Call = Callable[[], Any]

# A run is discarded if it spends more than this share on loading or compiling kernels.
_MOST_LOADING = 0.03


@dataclass(frozen=True)
class Measured:
    """The fastest run. `mib` is what it added to resident memory at its peak."""

    value: Any = None
    seconds: float = math.inf
    mib: float = math.nan
    warned: bool = False
    failure: str = ""


def measure(
    prepare: Callable[[], Call],
    *,
    cap: float = 0.0,
    repeats: int = 3,
    patience: float = 0.5,
    blas_threads: int = 1,
) -> Measured:
    """Time the call that `prepare` returns, up to `repeats` times or until `patience` seconds are used.

    A run is cut off after `cap` seconds, unless that is 0.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(sender, prepare, cap, repeats, patience, blas_threads))
    child.start()
    sender.close()
    runs = []
    with receiver, suppress(EOFError):
        while True:
            runs.append(receiver.recv())
    child.join()
    if runs:
        return min(runs, key=lambda run: run.seconds)
    if child.exitcode == -signal.SIGALRM:
        return Measured(failure=f"cut off at {cap:.3g} s")
    return Measured(failure=f"crashed with status {child.exitcode}")


def least_seconds(call: Call, repeats: int, before: Call = lambda: None) -> float:
    """For calls too short to need a process of their own."""
    return min(timeit.repeat(call, before, number=1, repeat=repeats))


def matvec_seconds(matrix: sp.csr_array) -> float:
    x = np.ones(matrix.shape[0])
    return least_seconds(lambda: matrix @ x, 10)


def _child(
    sender: Connection, prepare: Callable[[], Call], cap: float, repeats: int, patience: float, threads: int
) -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)  # the default action ends even a call into compiled code
    cap_memory()
    try:
        call = prepare()
        threadpool_limits(threads, "blas")
        while repeats > 0 and patience > 0:
            loading: list[float] = []
            with event.install_timer("numba:compiler_lock", loading.append):
                run = _once(call, cap)
            if sum(loading) > _MOST_LOADING * run.seconds:
                run = _once(call, cap)
            sender.send(run)
            repeats, patience = repeats - 1, patience - run.seconds
    except MemoryError:
        sender.send(Measured(failure="out of memory"))
    except Exception as error:
        sender.send(Measured(failure=f"{type(error).__name__}: {' '.join(str(error).split())[:100]}"))


def _once(call: Call, cap: float) -> Measured:
    reset_peak()
    before = memory_mib("RssAnon")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        signal.setitimer(signal.ITIMER_REAL, cap)
        started = time.perf_counter()
        run = Measured(call(), time.perf_counter() - started)
        signal.setitimer(signal.ITIMER_REAL, 0)
    warned = any(warning.category is UserWarning for warning in caught)
    # The pages of shared libraries, which a child maps in afresh, are not the solver's.
    mib = memory_mib("VmHWM") - memory_mib("RssFile") - before
    return replace(run, mib=max(mib, 0.0), warned=warned)
