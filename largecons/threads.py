"""Threads, set only for the length of a call.

Compiled kernels and BLAS release the GIL, so a plain thread pool drives both over row ranges. Unlike
Numba's own pool it never spins on a shared core, survives a fork and may be entered from several threads.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

# Waking a thread costs about as much as this many multiply-adds.
_WORK_PER_THREAD = 200_000

_team: ContextVar[tuple[int, ThreadPoolExecutor | None]] = ContextVar("team", default=(1, None))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    return _team.get()[0]


@contextmanager
def use_threads(threads: int | None) -> Iterator[None]:
    """Give the kernels `threads` threads (None: the enclosing call's, or every core) and BLAS one."""
    if threads is None and _team.get()[1] is not None:
        yield
        return
    count = threads or available_cores()
    with ThreadPoolExecutor(max(count - 1, 1)) as pool, _blas().limit(limits=1, user_api="blas"):
        token = _team.set((count, pool))
        try:
            yield
        finally:
            _team.reset(token)


@contextmanager
def threaded_blas(order: int) -> Iterator[None]:
    """Lend the threads to BLAS for dense matrices of this order, where it is large enough to gain."""
    with _blas().limit(limits=thread_count() if order >= 700 else 1, user_api="blas"):
        yield


def over_ranges(task: Callable[..., T], size: int, work: int, *arguments: Any) -> list[T]:
    """Call `task(start, stop, *arguments)` on ranges that cover `size`, and list the results in order."""
    count, pool = _team.get()
    parts = min(count, work // _WORK_PER_THREAD)
    if parts < 2 or pool is None:
        return [task(0, size, *arguments)]
    cuts = [size * part // parts for part in range(parts + 1)]
    pending = [pool.submit(task, cuts[part], cuts[part + 1], *arguments) for part in range(1, parts)]
    return [task(0, cuts[1], *arguments), *(future.result() for future in pending)]


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found

    return ThreadpoolController()
