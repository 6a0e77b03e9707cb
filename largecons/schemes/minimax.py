"""The polynomial of degree k with p(0) = 1 that is smallest on a finite set of positive points.

Remez exchange. On a reference of k + 1 points xᵢ the best p alternates in sign at one height, so its roots
solve Σ |wᵢ|/(λ − xᵢ) = 0, with barycentric weights wᵢ = 1/Π (xᵢ − xⱼ). They are the eigenvalues of diag(x)
on the complement of the vector √|w|. The next reference is the highest point between each two roots.

A linear programme gives the same polynomial, but only to its solver's tolerance, and as coefficients whose
roots would still have to be found.
"""

from itertools import pairwise

import numpy as np

from largecons.arrays import EPS, Floats
from largecons.schemes.root_cycle import leja_order, log_factors

_MAX_EXCHANGES = 40


def minimax_roots(points: Floats, degree: int) -> Floats:
    """The roots of p, ascending. `points` are distinct, ascending and more than `degree` in number."""
    reference = np.searchsorted(points, np.sort(leja_order(points, degree + 1))).tolist()
    tried: dict[tuple[int, ...], tuple[float, Floats]] = {}
    while tuple(reference) not in tried and len(tried) < _MAX_EXCHANGES:
        roots = _alternating_roots(points[reference])
        heights = log_factors(roots, points, EPS * points[-1]).sum(axis=0)
        tried[tuple(reference)] = heights.max(), roots
        # Rounding may put a root on a reference point; each stretch must still keep its own.
        cuts = np.clip(np.searchsorted(points, roots), np.add(reference[:-1], 1), reference[1:]).tolist()
        reference = [a + int(heights[a:b].argmax()) for a, b in pairwise([0, *cuts, len(points)])]
    return min(tried.values(), key=lambda attempt: attempt[0])[1]


def _alternating_roots(x: Floats) -> Floats:
    distances = np.abs(np.subtract.outer(x, x)) / x[-1]
    np.fill_diagonal(distances, 1.0)
    log_weights = -np.log(distances).sum(axis=1)
    u = np.exp((log_weights - log_weights.max()) / 2)
    projector = np.eye(len(x)) - np.outer(u, u / (u @ u))
    roots = np.linalg.eigvalsh((projector * x) @ projector)[1:]  # u itself gives the eigenvalue 0
    return np.clip(roots, x[:-1], x[1:])
