"""Make neighbouring low eigenvalues equal, so that one root of the filter removes both.

A group with vectors V is one multiple eigenvalue when VᵀLV is a multiple of I: two equations for a pair, each
linear in the weights. A correction is the least change of the weights that meets them,

    δw = M Jᵀ (J M Jᵀ)⁻¹ r

where J holds the products ΔₑvₐΔₑv_b, r is what the equations lack, and M says how freely each weight moves.
Following each step of a descent with one is gradient projection. Repeating it alone is Newton's method.
"""

import math
from collections.abc import Iterator

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import gram, times
from largecons.linalg.laplacian import Laplacian
from largecons.weights.descent.settings import SETTINGS


class Groups:
    """Runs of consecutive eigenvalues, of these `sizes`, from the lowest up. The interval has the rest."""

    def __init__(self, sizes: list[int], width: int) -> None:
        self.count = sum(sizes)
        # The part of a root that each eigenvalue pays, and whether it is merged with the one before.
        self.parts = np.append(np.repeat(1 / np.array(sizes, float), sizes), np.ones(width - self.count))
        self.joined = np.arange(width) < self.count
        self.joined[np.cumsum([0, *sizes])] = False
        self._equations = np.array(list(_equations(sizes, width))).reshape(-1, width, width)

    @classmethod
    def cheapest(cls, values: Floats, tol: float) -> "Groups":
        """The grouping with the fewest estimated rounds, by dynamic programming for each interval."""
        logs, best = np.log(values), (math.inf, [1])
        runs = [
            (
                first,
                end,
                SETTINGS.merging_cost * logs[first:end].var() * (end - first),
                logs[first:end].mean(),
            )
            for end in range(1, len(values) - 2)
            for first in range(end)
            if end - first <= 2 or logs[end - 1] - logs[first] < SETTINGS.nearly_multiple
        ]
        for count in range(1, len(values) - 2):
            upto: dict[int, tuple[float, list[int]]] = {0: (math.log(2 / tol), [])}
            for first, end, cost, middle in (run for run in runs if run[1] <= count):
                u = min(math.exp(middle - logs[count]), 1.0)
                price = upto[first][0] + cost + math.log((1 + math.sqrt(1 - u)) ** 2 / u)
                upto[end] = min(upto.get(end, (math.inf, [])), (price, [*upto[first][1], end - first]))
            best = min(best, (upto[count][0] / math.sqrt(values[count]), upto[count][1]))
        return cls(best[1], len(values))

    def gaps(self, values: Floats) -> Floats:
        """The log of each eigenvalue over the one before, where the two are to merge, and otherwise 0."""
        return np.diff(np.log(values), prepend=0.0) * self.joined

    def corrected(
        self,
        laplacian: Laplacian,
        values: Floats,
        vectors: Floats,
        pull: Floats,
        forces: Floats,
        rng: np.random.Generator,
        closing: float = math.inf,
    ) -> Floats:
        """Nearby positive weights, under which each gap is smaller than in `values` by `closing`.

        `values` and `vectors` may be those of slightly different weights. An edge moves by its own weight
        over the size of all the `forces` on it. `pull` is the part of them that comes from these vectors.
        """
        weights, equations = laplacian.weights, self._equations
        if not len(equations):
            return weights
        scale = np.outer(values**-0.5, values**-0.5)
        energies = gram(vectors, laplacian.with_masses(None) @ vectors) * scale
        # In these units the diagonal is 1 + the relative change of each eigenvalue.
        energies += np.diag(np.cumsum(np.minimum(self.gaps(values), closing)))
        lack = -np.einsum("cab,ab->c", equations, energies)
        stiffness = forces + SETTINGS.least_stiffness * pull.mean()
        normal = _normal_matrix(laplacian, vectors, equations * scale, pull, stiffness, rng)
        multipliers = np.linalg.lstsq(normal, lack, rcond=1e-9)[0]
        mix = np.einsum("c,cab->ab", multipliers, equations) * scale
        change = laplacian.edge_products(vectors, times(vectors, mix)) / stiffness
        np.clip(change, -SETTINGS.largest_correction, SETTINGS.largest_correction, out=change)
        return weights + weights * change


def _equations(sizes: list[int], width: int) -> Iterator[Floats]:
    """Symmetric matrices E for which tr(E·VᵀLV) must vanish."""
    unit = np.eye(width)
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        for a in range(end - size + 1, end):
            yield np.diag(unit[a] - unit[a - 1])
            for b in range(end - size, a):
                yield np.outer(unit[a], unit[b]) + np.outer(unit[b], unit[a])


def _normal_matrix(
    laplacian: Laplacian,
    vectors: Floats,
    equations: Floats,
    pull: Floats,
    stiffness: Floats,
    rng: np.random.Generator,
) -> Floats:
    """J M Jᵀ, from edges sampled by the size of their own terms. The stiffest add least."""
    weights, m = laplacian.weights, laplacian.graph.m
    chances = np.ones(m, np.float32)
    if m > SETTINGS.sampled_edges:
        terms = weights * pull * (pull / stiffness)
        chances = np.minimum(terms * (SETTINGS.sampled_edges / terms.sum()), 1)
    chosen = np.flatnonzero(rng.random(m, np.float32) < chances)
    heads, tails = laplacian.graph.edges[chosen].T
    across = np.ascontiguousarray((vectors[heads] - vectors[tails]).T, np.float64)
    rows = np.zeros((len(equations), len(chosen)))
    for row, a, b in zip(*np.nonzero(equations), strict=True):
        rows[row] += equations[row, a, b] * across[a] * across[b]
    return (rows * (weights[chosen] / (stiffness[chosen] * chances[chosen]))) @ rows.T
