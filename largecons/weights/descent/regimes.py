"""Two ways down on positive weights. Each yields its iterates, so that the caller can stop it anywhere."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import over_slices
from largecons.linalg.lanczos import HIGH, LOW, Lanczos
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.low_cluster import LowCluster
from largecons.weights.descent.adam import Adam
from largecons.weights.descent.clusters import energy_shares, filtered_probes, soft_minimum
from largecons.weights.descent.shares import Shares

# Gradients have a mean size of 1, and those far below this are noise.
_NOISE = 1e-3
_LANCZOS_STEPS = 18


@dataclass(frozen=True, eq=False)
class Iterate:
    """Weights, an estimate of their κ, and vectors near their lowest eigenvectors."""

    weights: Floats
    kappa: float
    low_vectors: Floats


def raise_low_cluster(laplacian: Laplacian, low: LowCluster, pace: Iterable[float]) -> Iterator[Iterate]:
    """For large κ: the shares keep λ_N ≤ 1, so only a soft minimum of the lowest eigenvalues is pushed up.

    `laplacian` has the weights of equal shares, 1/(dᵢ + dⱼ).
    """
    shares, adam = Shares(laplacian), Adam(2 * laplacian.graph.m)
    for done in pace:
        pull = energy_shares(laplacian, soft_minimum(low.values, low.vectors, 4 * 64**done))
        pull *= laplacian.weights
        adam.begin(0.25 * (1 - done), _NOISE)
        shares.ascend(pull, adam)
        laplacian = laplacian.reweighted(shares.weights())
        low.update(laplacian)
        yield Iterate(laplacian.weights, 1 / low.values[0], low.vectors)


def squeeze_both_ends(
    laplacian: Laplacian,
    low: LowCluster | None,
    pace: Iterable[float],
    rng: np.random.Generator,
    rate: float,
    windows: tuple[float, float],
) -> Iterator[Iterate]:
    """Adam on log w against log κ. Filtered probes stand for the top cluster, and without `low` for both.

    The part of the spectrum that a filter lets through shrinks from the first of `windows` to the second.
    """
    adam = Adam(laplacian.graph.m)
    start: Floats = rng.standard_normal(laplacian.n, np.float32)
    for done in pace:
        window = windows[0] * (windows[1] / windows[0]) ** done
        run = Lanczos(laplacian, start).advance(_LANCZOS_STEPS)
        (lowest, _), (highest, residual) = run.ritz(LOW), run.ritz(HIGH)
        lowest = lowest if low is None else float(low.values[0])
        spread = highest - lowest
        if not (lowest > 0 and spread > 1e-4 * highest):  # as good as a complete graph
            return
        top = filtered_probes(laplacian, rng, highest, (lowest / 2, highest - window * spread))
        if low is None:
            damped = lowest + window * min(lowest, spread), 1.03 * highest + residual
            bottom = vectors = filtered_probes(laplacian, rng, lowest, damped)
        else:
            bottom, vectors = soft_minimum(low.values, low.vectors, 256), low.vectors
        gradient = energy_shares(laplacian, bottom) - energy_shares(laplacian, top)
        if not np.isfinite(gradient.sum()):
            return
        adam.begin(rate * (1 - done), 10 * _NOISE)
        laplacian = laplacian.reweighted(_moved(laplacian.weights, gradient, adam))
        if low is not None:
            low.update(laplacian)
        # The next run starts from both clusters, with some noise for what they lack.
        start = _unit(top[:, 0]) + _unit(bottom[:, 0]) + _unit(rng.random(laplacian.n, np.float32) - 0.5)
        yield Iterate(laplacian.weights, highest / lowest, vectors)


def _moved(weights: Floats, gradient: Floats, adam: Adam) -> Floats:
    moved = np.empty(len(weights), np.float32)

    def move(edges: slice) -> None:
        moved[edges] = np.maximum(weights[edges] * np.exp(adam.step(edges, gradient[edges])), 1e-9)

    over_slices(move, len(weights), 2)
    return moved


def _unit(vector: Floats) -> Floats:
    return (vector / np.linalg.norm(vector)).astype(np.float32, copy=False)
