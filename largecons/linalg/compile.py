"""Numba kernels that compile at their first call, so that importing one costs nothing.

Kernels are serial and release the GIL; `threads.over_ranges` spreads them over row ranges.
"""

import threading
from collections.abc import Callable
from typing import Any

from largecons.graphs.graph import Graph

# Below this many nodes plus edges, importing Numba takes longer than SciPy's matvecs.
COMPILE_FROM = 25_000

_compiling = threading.Lock()


def repays_compiling(graph: Graph) -> bool:
    return graph.n + graph.m >= COMPILE_FROM


def kernel(signature: str, variant: str = "") -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile for exactly one signature, in Numba's notation; `ro(T)` is T made read-only.

    Processes that race to cache one name under two signatures can load each other's code. So closures
    made by one factory each need their own `variant`, which gives them their own cache file.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__qualname__ += variant
        compiled: list[Callable[..., Any]] = []

        def call(*arguments: Any) -> Any:
            if not compiled:
                with _compiling:
                    if not compiled:
                        compiled.append(_compile(function, signature))
            return compiled[0](*arguments)

        return call

    return decorate


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    import numba

    names = {**vars(numba.types), "ro": lambda array: array.copy(readonly=True)}
    types = eval(signature, names)  # as Numba itself parses signatures; they are literals of this package
    # No "nnan" or "ninf": a diverging run must still show as one.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
    try:
        return numba.njit(types, cache=True, **options)(function)
    except (RuntimeError, OSError, EOFError):  # nowhere to cache: a read-only install and home
        return numba.njit(types, **options)(function)
