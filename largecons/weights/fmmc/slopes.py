"""How each edge moves the two ends of a Markov chain's spectrum: ∂λ/∂wₑ = (Δₑv)², averaged over a cluster.

A slow chain is held back by a few low eigenvalues, which are followed one by one. Shrinking its weights by
the share λ₂/2 takes care of the top. A fast chain has crowds at both ends, which filtered probes sample.
"""

from typing import Protocol

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import random_signs, times
from largecons.linalg.filters import chebyshev_filter, degree_for
from largecons.linalg.lanczos import HIGH, LOW, Lanczos
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.low_cluster import LowCluster

# The λ₂ from which a chain counts as fast, and the Lanczos steps that can tell.
_FAST_FROM, _TELLING_STEPS = 0.02, 100
_PROBES = 16


class Slopes(Protocol):
    """`lambda2` is a Ritz value of the first weights; `low_vectors` belong to the latest."""

    lambda2: float
    low_vectors: Floats

    def at(self, laplacian: Laplacian, done: float) -> tuple[Floats, Floats | float]:
        """(m,) slopes of the low and the high cluster, which narrow as the share `done` nears 1."""


def slopes_for(laplacian: Laplacian, seed: int) -> Slopes:
    rng = np.random.default_rng(seed)
    lambda2, _ = Lanczos(laplacian, rng.standard_normal(laplacian.n)).advance(_TELLING_STEPS).ritz(LOW)
    return _Probes(laplacian, lambda2, rng) if lambda2 >= _FAST_FROM else _Eigenpairs(laplacian, seed)


def soft_minimum_slopes(laplacian: Laplacian, values: Floats, vectors: Floats, power: float) -> Floats:
    """The gradient in w of log (Σ λ^−power)^(−1/power), given the eigenpairs."""
    shares = (values[0] / values) ** power
    block = times(vectors, np.diag(np.sqrt(shares / shares.sum() / values)))
    return laplacian.edge_products(block, block)


class _Eigenpairs:
    def __init__(self, laplacian: Laplacian, seed: int) -> None:
        self._cluster = LowCluster(laplacian, seed)
        self.lambda2, self.low_vectors = float(self._cluster.values[0]), self._cluster.vectors

    def at(self, laplacian: Laplacian, done: float) -> tuple[Floats, float]:
        self._cluster.update(laplacian)
        self.low_vectors = self._cluster.vectors
        return soft_minimum_slopes(laplacian, self._cluster.values, self.low_vectors, 2 * 24**done), 0.0


class _Probes:
    def __init__(self, laplacian: Laplacian, lambda2: float, rng: np.random.Generator) -> None:
        self.lambda2, self._rng = lambda2, rng
        self.low_vectors = random_signs(rng, laplacian.n, _PROBES, np.float32)

    def at(self, laplacian: Laplacian, done: float) -> tuple[Floats, Floats]:
        lanczos = Lanczos(laplacian, self._rng.standard_normal(laplacian.n)).advance(30)
        gap = max(min(lanczos.ritz(LOW)[0], 2 - lanczos.ritz(HIGH)[0]), _FAST_FROM)
        slem = max(1 - gap, 0.01)
        edge = 1 - slem + gap * slem * 0.1**done
        probes = random_signs(self._rng, laplacian.n, _PROBES, np.float32)
        degree = degree_for(100.0, 1 - slem, edge, 2 - edge)
        block = chebyshev_filter(laplacian, probes, edge, 2 - edge, degree)
        block /= np.abs(block).max()
        # (I − L)/SLEM keeps the low cluster's sign and flips the high one's.
        flipped = (block - laplacian @ block) / slem
        self.low_vectors, high = block + flipped, block - flipped
        return laplacian.edge_products(self.low_vectors, self.low_vectors), laplacian.edge_products(
            high, high
        )
