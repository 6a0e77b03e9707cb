"""Optimal weights to within a duality gap, by an interior-point method on dense matrices."""

import numpy as np
from scipy.linalg.lapack import dpstrf

from largecons.arrays import Floats
from largecons.budget import Budget
from largecons.errors import InputError
from largecons.graphs.graph import Graph
from largecons.linalg.blocks import over_slices
from largecons.threads import threaded_blas
from largecons.weights.certificate_bound import as_certificate, trivial_certificate
from largecons.weights.exact_memory import available_bytes, fits_in_memory, in_gigabytes
from largecons.weights.exact_path import Bracket, follow_path
from largecons.weights.exact_program import Problem, Program
from largecons.weights.heuristics import metropolis
from largecons.weights.result import Certificate, Weighting

PROMISED_GAP = 1e-6
_TOLERANCE = 1e-8
_TYPICAL_ITERATIONS = 18


def exact_cost(graph: Graph) -> tuple[float, int]:
    """Floating-point operations and bytes for the FSSC. "nonnegative" and "fmmc" take up to twice the first."""
    return size_cost(graph.n, graph.m)


def size_cost(n: int, m: int) -> tuple[float, int]:
    if _is_complete(n, m):
        return float(m), 8 * m
    # Passes over memory are charged as the operations that BLAS would do in their time.
    iteration = m**3 / 3 + 200 * m**2 + 30 * n**3 + 3000 * n**2
    return _TYPICAL_ITERATIONS * iteration, 8 * ((m + 1) ** 2 + 30 * n**2)


def solve_exact(graph: Graph, problem: Problem, budget: Budget) -> Weighting:
    """The optimal weights of a connected graph: centred, or for "fmmc" those of a stochastic matrix.

    `duality_gap` is relative, in κ or for "fmmc" in 1 − SLEM. The certificate is always over signed weights.
    """
    rule = "fmmc" if problem == "fmmc" else "fssc"
    if _is_complete(graph.n, graph.m):
        return Weighting(np.full(graph.m, 1 / graph.n), rule, "dense", trivial_certificate(graph), 0.0)
    _require_memory(graph)
    with threaded_blas(max(graph.n, graph.m)):
        program = Program(graph, problem)
        start = _start(graph, program)
        bracket = follow_path(program, start, _TOLERANCE, budget)
        weights, kappa, gap = _finish(program, bracket.y[:-1], bracket.upper)
        if bracket.stopped:
            weights, kappa, gap = min(
                (weights, kappa, gap),
                _finish(program, metropolis(graph), bracket.upper),
                key=lambda found: found[2],
            )
        certificate = _certificate(graph, bracket)
        if problem != "fssc" and kappa > (1 + PROMISED_GAP) * certificate.kappa_lower and not bracket.stopped:
            signed = _certificate(graph, follow_path(Program(graph, "fssc"), start, _TOLERANCE, budget))
            certificate = max(certificate, signed, key=lambda proof: proof.kappa_lower)
    return Weighting(weights, rule, "dense", certificate, gap, _notes(bracket, gap))


def _is_complete(n: int, m: int) -> bool:
    return 2 * m == n * (n - 1)


def _require_memory(graph: Graph) -> None:
    _, needed = exact_cost(graph)
    if not fits_in_memory(needed):
        raise InputError(
            f"The exact solver needs about {in_gigabytes(needed)} for {graph.n:,} nodes and {graph.m:,} edges, "
            f"and {in_gigabytes(available_bytes())} of memory are free. Use --solver sparse."
        )


def _start(graph: Graph, program: Program) -> Floats:
    weights = metropolis(graph)
    low, _ = _extremes(program, weights)
    return np.append(0.9 * weights, -low)


def _extremes(program: Program, weights: Floats) -> tuple[float, float]:
    """λ₂ and λ_N."""
    values = np.linalg.eigvalsh(program.block_change(np.append(weights, 0.0))[0] + 4 / program.n)
    return float(values[0]), float(values[-2])


def _finish(program: Program, weights: Floats, upper: float) -> tuple[Floats, float, float]:
    """The weights in their final scale, their κ, and their gap as measured from their own spectrum."""
    low, high = _extremes(program, weights)
    if low <= 0:  # only the first few iterates can be this poor
        return weights, np.inf, np.inf
    if program.problem == "fmmc":
        return weights, high / low, max(upper / min(low, 2 - high) - 1, 0.0)
    return weights * (2 / (low + high)), high / low, max(high / low / (2 / upper - 1) - 1, 0.0)


def _certificate(graph: Graph, bracket: Bracket) -> Certificate:
    """V and Y from X₁ = VVᵀ and X₂ = YYᵀ."""
    negligible = _TOLERANCE * bracket.X[1].trace()
    V, Y = (_leading_factor(graph, block, negligible) for block in bracket.X)
    return as_certificate(graph, V, Y - Y.mean(axis=0))


def _leading_factor(graph: Graph, matrix: Floats, negligible: float) -> Floats:
    """A pivoted Cholesky factor, less the last columns, which move the bound by a `negligible` amount."""
    triangle, pivots, rank, _ = dpstrf(matrix, tol=0.0, lower=1)
    factor = np.empty((graph.n, rank))
    factor[pivots - 1] = np.tril(triangle[:, :rank])

    def column_lengths(rows: slice) -> Floats:
        heads, tails = graph.edges[rows].T
        return np.square(factor.take(heads, 0) - factor.take(tails, 0)).sum(axis=0)

    lengths = np.sum(over_slices(column_lengths, graph.m, rank), axis=0)
    dropped = np.searchsorted(np.cumsum(lengths[::-1]), 10 * negligible)
    return factor[:, : max(rank - int(dropped), 1)]


def _notes(bracket: Bracket, gap: float) -> tuple[str, ...]:
    if gap <= PROMISED_GAP:
        return ()
    cause = "was stopped early" if bracket.stopped else "reached the limit of float64"
    return (f"The exact solver {cause}, at a relative duality gap of {gap:.2g}.",)
