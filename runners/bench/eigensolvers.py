"""The peers' recipes for the ends of a Laplacian's nonzero spectrum.

Each takes the matrix, a residual tolerance relative to the eigenvalue, and the true ends, which serve only to
turn that tolerance into the solver's own units. It returns the call to be timed.
"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pyamg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg, splu

from largecons.arrays import Floats
from runners.bench.measure import Call

# Indices into (λ₂, λ_N).
LOW, HIGH, BOTH = (0,), (1,), (0, 1)
_MOST_ITERATIONS = 100_000

Preconditioner = Callable[[sp.csr_array], Any]


class Recipe(NamedTuple):
    name: str
    ends: tuple[int, ...]
    prepare: Callable[[sp.csr_array, float, Floats], Call]
    scipy: bool = True
    tunable: bool = True
    reorders_itself: bool = False


def by_arpack(which: str, L: sp.csr_array, tol: float, ends: Floats) -> Call:
    def call() -> Floats:
        inside = L.diagonal().mean()  # the constant vector's 0 is moved here
        deflated = LinearOperator(L.shape, lambda x: L @ x + inside * x.mean(), dtype=float)
        operator, k = L if which == "LA" else deflated, 2 if which == "BE" else 1
        return np.sort(eigsh(operator, k, which=which, tol=tol, v0=_start(L), return_eigenvectors=False))

    return call


def by_shift_invert(L: sp.csr_array, tol: float, ends: Floats | None = None) -> Call:
    def call() -> Floats:
        grounded = L[:-1, :-1].T  # symmetric, so this is its CSC form
        factor = splu(grounded, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

        def solve(b: Floats) -> Floats:
            x = np.append(factor.solve(b[:-1] - b.mean()), 0.0)
            return x - x.mean()

        inverse = LinearOperator(L.shape, solve, dtype=float)
        # ARPACK fills its whole basis before it first tests, and the default of 20 is more than this needs.
        return eigsh(L, 1, sigma=0, OPinv=inverse, ncv=8, tol=tol, v0=_start(L), return_eigenvectors=False)

    return call


def by_lobpcg(precondition: Preconditioner, L: sp.csr_array, tol: float, ends: Floats) -> Call:
    """A tolerance of 0 selects SciPy's default."""
    options = {"Y": _constant(L), "tol": tol * ends[0], "maxiter": _MOST_ITERATIONS, "largest": False}
    return lambda: lobpcg(L, _start(L)[:, None], M=precondition(L), **options)[0]


def by_lobpcg_high(L: sp.csr_array, tol: float, ends: Floats) -> Call:
    return lambda: lobpcg(L, _start(L)[:, None], tol=tol * ends[1], maxiter=_MOST_ITERATIONS)[0]


def by_networkx(method: str, L: sp.csr_array, tol: float, ends: Floats) -> Call:
    import networkx as nx

    network = nx.from_scipy_sparse_array(-sp.triu(L, 1))
    tol *= ends[0] / ends[1] * np.sqrt(L.shape[0])  # it tests the residual's 1-norm against ‖L‖
    return lambda: [nx.algebraic_connectivity(network, tol=tol, method=method, seed=0)]


def by_primme(precondition: Preconditioner, L: sp.csr_array, tol: float, ends: Floats) -> Call:
    import primme

    options = {"which": "SA", "tol": tol * ends[0] / ends[1], "lock": _constant(L)}
    return lambda: primme.eigsh(L, 1, OPinv=precondition(L), **options)[0]


def by_primme_high(L: sp.csr_array, tol: float, ends: Floats) -> Call:
    import primme

    return lambda: primme.eigsh(L, 1, which="LA", tol=tol)[0]


def multigrid(L: sp.csr_array) -> LinearOperator:
    definite = L + 1e-10 * sp.eye_array(L.shape[0], format="csr")
    return pyamg.smoothed_aggregation_solver(definite).aspreconditioner()


def jacobi(L: sp.csr_array) -> sp.dia_array:
    return sp.diags_array(1 / L.diagonal())


def recipes() -> list[Recipe]:
    """Those whose packages are installed."""
    found = [
        Recipe("eigsh, shift-invert", LOW, by_shift_invert, reorders_itself=True),
        Recipe("eigsh", LOW, partial(by_arpack, "SA")),
        Recipe("lobpcg, PyAMG", LOW, partial(by_lobpcg, multigrid)),
        Recipe("lobpcg, Jacobi", LOW, partial(by_lobpcg, jacobi)),
        Recipe("lobpcg, PyAMG, default tol", LOW, partial(by_lobpcg, multigrid), tunable=False),
        Recipe("eigsh", HIGH, partial(by_arpack, "LA")),
        Recipe("lobpcg", HIGH, by_lobpcg_high),
        Recipe("eigsh", BOTH, partial(by_arpack, "BE")),
    ]
    if find_spec("primme"):
        found += [
            Recipe("PRIMME, PyAMG", LOW, partial(by_primme, multigrid), scipy=False),
            Recipe("PRIMME, Jacobi", LOW, partial(by_primme, jacobi), scipy=False),
            Recipe("PRIMME", HIGH, by_primme_high, scipy=False),
        ]
    if find_spec("networkx"):
        found += [
            Recipe(f"NetworkX {method}", LOW, partial(by_networkx, method), scipy=False, reorders_itself=True)
            for method in ("tracemin_pcg", "tracemin_lu")
        ]
    return found


def _start(L: sp.csr_array) -> Floats:
    start = np.random.default_rng(0).standard_normal(L.shape[0])
    return start - start.mean()


def _constant(L: sp.csr_array) -> Floats:
    return np.full((L.shape[0], 1), L.shape[0] ** -0.5)
