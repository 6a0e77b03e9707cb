"""Optimal weights to within a duality gap, by an interior-point method on dense matrices."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from largecons.arrays import Floats
from largecons.budget import Budget
from largecons.errors import InputError
from largecons.graphs.graph import Graph
from largecons.linalg.blocks import over_slices
from largecons.threads import threaded_blas
from largecons.weights.certificate_bound import as_certificate, trivial_certificate
from largecons.memory import available_bytes, fits_in_memory, in_gigabytes
from largecons.weights.exact_path import Bracket, follow_path
from largecons.weights.exact_program import Problem, Program
from largecons.weights.fmmc_stochastic import leave_self_weights
from largecons.weights.heuristics import metropolis, metropolis_hastings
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


def solve_exact(graph: Graph, problem: Problem, budget: Budget, tolerance: float = _TOLERANCE) -> Weighting:
    """The optimal weights of a connected graph: centred, or for "fmmc" those of a stochastic matrix.

    `duality_gap` is relative, in κ or for "fmmc" in 1 − SLEM. The certificate is always over signed weights.
    """
    rule = "fmmc" if problem == "fmmc" else "fssc"
    if _is_complete(graph.n, graph.m):
        return Weighting(np.full(graph.m, 1 / graph.n), rule, "dense", trivial_certificate(graph), 0.0)
    _require_memory(graph)
    with threaded_blas(max(graph.n, graph.m)):
        program = Program(graph, problem)
        plain = _measured(program, metropolis(graph))
        start = np.append(0.9 * plain.weights, -plain.low)
        bracket = follow_path(program, start, tolerance, budget)
        rivals = [_measured(program, bracket.y[:-1]), plain]
        if bracket.stopped:
            rivals.append(_measured(program, leave_self_weights(graph, metropolis_hastings(graph))))
        best = max(rivals, key=lambda rival: rival.g)
        certificate = _certificate(graph, bracket)
        # Where the constraints do not bind, their own dual already settles the signed problem.
        settled = best.high / best.low <= (1 + 10 * tolerance) * certificate.kappa_lower
        if problem != "fssc" and not settled and not bracket.stopped:
            signed = _certificate(graph, follow_path(Program(graph, "fssc"), start, tolerance, budget))
            certificate = max(certificate, signed, key=lambda proof: proof.kappa_lower)
    if problem == "fmmc":
        weights, gap = leave_self_weights(graph, best.weights), bracket.upper / best.g - 1
    else:
        weights, gap = (
            best.weights * (2 / (best.low + best.high)),
            (2 / best.g - 1) / (2 / bracket.upper - 1) - 1,
        )
    return Weighting(weights, rule, "dense", certificate, max(gap, 0.0), _notes(bracket, gap))


def _is_complete(n: int, m: int) -> bool:
    return 2 * m == n * (n - 1)


def _require_memory(graph: Graph) -> None:
    _, needed = exact_cost(graph)
    if not fits_in_memory(needed):
        raise InputError(
            f"The exact solver needs about {in_gigabytes(needed)} for {graph.n:,} nodes and {graph.m:,} edges, "
            f"and {in_gigabytes(available_bytes())} of memory are free. Use --solver sparse."
        )


class _Measured(NamedTuple):
    """Weights with their λ₂ and λ_N, and the g that they reach: centred, except in the FMMC."""

    weights: Floats
    low: float
    high: float
    g: float


def _measured(program: Program, weights: Floats) -> _Measured:
    # No feasible L has an eigenvalue above 3, so the constant vector, lifted to 4, comes last.
    values = np.linalg.eigvalsh(program.block_change(np.append(weights, 0.0))[0] + 4 / program.n)
    low, high = float(values[0]), float(values[-2])
    return _Measured(
        weights,
        low,
        high,
        min(low, 2 - high) if program.problem == "fmmc" else 2 * low / (abs(low) + abs(high)),
    )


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
