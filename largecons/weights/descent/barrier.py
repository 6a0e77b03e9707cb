"""Signed weights for large graphs with triangles: raise the low cluster against a barrier at both ends.

The scale is fixed with λ_N near 1. Probes U = T(L)g, filtered by a Chebyshev polynomial that is small on
[1.7d, 1 − d] and steep outside it, feel the eigenvalues that press on 1 and the local modes that negative
weights would push below 0. With V the low cluster, an edge is in balance when

    ‖ΔₑV‖² = ΔₑU · Δₑ(2L − I)U

Each edge moves by its own relative imbalance. A gradient normalised over the whole graph would be spent on
the few worst places, and on a large graph would leave the rest alone.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import aligned, over_slices, random_signs
from largecons.linalg.filters import chebyshev_filter, degree_for, gain_at
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.low_cluster import LowCluster
from largecons.weights.descent.clusters import soft_minimum
from largecons.weights.descent.regimes import Iterate

_FIRST_WINDOW, _LAST_WINDOW = 0.15, 0.01
# The barrier is steeper at 0 than at 1, since an eigenvalue just past 1 costs little and one past 0 all.
_LOW_WINDOW = 1.7
_GAIN, _PROBES = 20.0, 8
# The barrier balances the low cluster when this share of the eigenvalues lies at 1.
_PRESSING = 0.03
_RATE, _MOMENTUM = 0.2, 0.65
# Every edge is pulled up by at least this share of the mean pull.
_LEAST_PULL = 0.003
_POWER, _UPDATES_A_SWEEP = 32.0, 2


def raise_against_barrier(
    laplacian: Laplacian, low: LowCluster, pace: Iterable[float], rng: np.random.Generator, reach: Floats
) -> Iterator[Iterate]:
    """From weights with λ_N ≤ 1. A weight near 0 moves in steps of its `reach`; with none it stays positive.

    It ends with an infinite κ if λ₂ collapses, which happens where more modes crowd it than `low` follows.
    """
    velocity, least = np.zeros(laplacian.graph.m, np.float32), low.values[0] / 2
    for update, done in enumerate(pace):
        if update % _UPDATES_A_SWEEP == 0:
            if update:
                low.update(laplacian, keep_preconditioner=True)
            if not low.values[0] > least:
                yield Iterate(laplacian.weights, math.inf, low.vectors)
                return
            pull = _low_pull(laplacian, low)
        window = _FIRST_WINDOW * (_LAST_WINDOW / _FIRST_WINDOW) ** done
        probes = random_signs(rng, laplacian.n, _PROBES, np.float32)
        push, pressure = barrier_forces(laplacian, probes, window)
        moved = _moved(laplacian.weights, reach, velocity, pull, push, pressure, _RATE * (1 - done))
        laplacian = laplacian.reweighted(moved)
        yield Iterate(moved, (1 + window / 2) / low.values[0], low.vectors)


def barrier_forces(laplacian: Laplacian, probes: Floats, window: float) -> tuple[Floats, Floats]:
    """(m,) ΔₑU · Δₑ(2L − I)U and ‖ΔₑU‖², in the units of `_low_pull`. `probes` are overwritten."""
    damped = _LOW_WINDOW * window, 1 - window
    degree = degree_for(_GAIN, 1.0, *damped)
    filtered = chebyshev_filter(laplacian, probes, *damped, degree)
    filtered *= math.sqrt(laplacian.graph.m / (probes.size * _PRESSING)) / gain_at(1.0, *damped, degree)
    signed = laplacian.step(filtered, aligned(probes.shape, probes.dtype), -1.0, -2.0, 0.0)
    return laplacian.edge_products(filtered, signed), laplacian.edge_products(filtered, filtered)


def _low_pull(laplacian: Laplacian, low: LowCluster) -> Floats:
    """(m,) ‖ΔₑV‖², scaled so that its mean product with the weights is 1."""
    block = soft_minimum(low.values, low.vectors, _POWER)
    pull = laplacian.edge_products(block, block)
    pull *= laplacian.graph.m / (pull @ laplacian.weights)
    pull += _LEAST_PULL * pull.mean()
    return pull.astype(np.float32, copy=False)


def _moved(
    weights: Floats,
    reach: Floats,
    velocity: Floats,
    pull: Floats,
    push: Floats,
    pressure: Floats,
    rate: float,
) -> Floats:
    moved = np.empty_like(weights)

    def move(edges: slice) -> None:
        size = pull[edges] + np.maximum(pressure[edges], np.abs(push[edges]))
        velocity[edges] *= _MOMENTUM
        velocity[edges] += (1 - _MOMENTUM) * (pull[edges] - push[edges]) / size
        stride = np.sqrt(np.square(weights[edges]) + np.square(reach[edges]))
        moved[edges] = weights[edges] + rate * stride * velocity[edges]

    over_slices(move, len(weights), 2)
    return moved
