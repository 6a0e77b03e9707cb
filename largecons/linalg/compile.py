"""Numba kernels that compile at their first call, so that importing one costs nothing.

Kernels are serial and release the GIL; `threads.over_ranges` spreads them over row ranges.

Numba's cache is often shared by the nodes of a cluster. It numbers the code for different processors in order
of arrival, so racing nodes can load each other's, and it runs damaged code unchecked. So here the names of a
kernel's files tell the processor, and a checksum beside them must match before they are loaded.
"""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from largecons.atomic import atomic_output, discard
from largecons.errors import InputError
from largecons.graphs.graph import Graph

# Kernels repay their compiling from this many nodes plus edges. A run needs just one, and a long search uses
# each for seconds. A brief job needs up to twenty, and SciPy would have finished before they are ready.
COMPILE_FROM = 25_000
COMPILE_BRIEF_JOBS_FROM = 250_000

# Kernels request their gathers this many entries early, so index arrays carry as many spare entries.
LOOK_AHEAD = 32
# Arrays that are read in order are requested this many entries early. A request past the end is harmless.
STREAM_AHEAD = 512

_compiling = threading.Lock()


def repays_compiling(graph: Graph, least_size: int) -> bool:
    """It never asks what is in the cache, so that the same job always gives the same digits."""
    return graph.n + graph.m >= least_size


def kernel(signature: str, variant: str = "") -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile for exactly one signature, in Numba's notation; `ro(T)` is T made read-only.

    Processes that race to cache one name under two signatures can load each other's code. So closures
    made by one factory each need their own `variant`, which gives them their own cache file.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        name = function.__qualname__ + variant
        compiled: list[Callable[..., Any]] = []

        def call(*arguments: Any) -> Any:
            if not compiled:
                with _compiling:
                    if not compiled:
                        compiled.append(_compile(function, name, signature))
            return compiled[0](*arguments)

        return call

    return decorate


def _compile(function: Callable[..., Any], name: str, signature: str) -> Callable[..., Any]:
    import numba

    names = {**vars(numba.types), "ro": lambda array: array.copy(readonly=True)}
    types = eval(signature, names)  # as Numba itself parses signatures; they are literals of this package
    # No "nnan" or "ninf": a diverging run must still show as one.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
    identity = (function.__module__, name, signature, _processor(), numba.__version__, sys.version_info[:2])
    tag = hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    function.__qualname__ = f"{name}_{tag}"  # Numba names the files after it
    # A read-only install and home, a full disk or any other trouble with the cache costs only time.
    with suppress(Exception):
        return _through_cache(numba.njit(cache=True, **options)(function), types, tag)
    return numba.njit(types, **options)(function)


def _through_cache(dispatcher: Any, types: Any, tag: str) -> Callable[..., Any]:
    folder = Path(dispatcher.stats.cache_path)
    seal = folder / f"{tag}.sha256"

    def files() -> list[Path]:
        return sorted(folder.glob(f"*_{tag}-*.nb[ic]"))

    def checksum() -> bytes:
        return hashlib.sha256(b"".join(path.read_bytes() for path in files())).hexdigest().encode()

    if not seal.exists() or seal.read_bytes() != checksum():
        for path in files():
            discard(path)
    dispatcher.compile(types)
    dispatcher.disable_compile()
    if dispatcher.stats.cache_misses:
        with suppress(OSError, InputError), atomic_output(seal) as temporary:
            temporary.write_bytes(checksum())
    return dispatcher


def _processor() -> tuple[object, ...]:
    """All that Numba's choice of instructions depends on."""
    from llvmlite import binding
    from numba import config

    features = None
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = binding.get_host_cpu_features().flatten()
    return binding.get_host_cpu_name(), features, config.CPU_NAME, config.CPU_FEATURES, config.ENABLE_AVX
