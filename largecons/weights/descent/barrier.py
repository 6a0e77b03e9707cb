"""Raise the low cluster against a barrier at both ends of the spectrum. It allows negative weights.

The scale is fixed with λ_N near 1. Probes U = T(L)g, filtered by a Chebyshev polynomial that is small on
[1.7d, 1 − d] and steep outside it, feel the eigenvalues that press on 1 and the local modes that negative
weights would push below 0. With V the low cluster, an edge is in balance when

    ‖ΔₑV‖² = ΔₑU · Δₑ(2L − I)U

Each edge moves by its own relative imbalance. A gradient normalised over the whole graph would be spent on
the few worst places, and on a large graph would leave the rest alone.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import aligned, over_slices, random_signs
from largecons.linalg.filters import chebyshev_filter, degree_for, gain_at
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.low_cluster import LowCluster
from largecons.weights.descent.regimes import LowBlock
from largecons.weights.descent.settings import SETTINGS, along
from largecons.weights.descent.trail import Iterate


def raise_against_barrier(
    laplacian: Laplacian,
    low: LowCluster,
    pace: Iterable[float],
    rng: np.random.Generator,
    reach: Floats | None,
    block: LowBlock,
    correct: Callable[[Laplacian, Floats, Floats], Floats] | None = None,
) -> Iterator[Iterate]:
    """From weights with λ_N ≤ 1. A weight near 0 moves in steps of its `reach`; with none it stays positive.

    Before each sweep, `correct` may replace the weights, given each edge's pull and all the forces on it. It
    ends with an infinite κ if the low end collapses or the top runs away. Negative weights bring that about
    where more modes crowd λ₂ than `low` follows, and corrections where they cut a chain.
    """
    velocity = np.zeros(laplacian.graph.m, np.float32)
    # Corrections may trade λ₂ for the eigenvalues above it.
    watched = 0 if correct is None else -1
    least = SETTINGS.collapse[watched] * low.values[watched]
    for update, done in enumerate(pace):
        if update % SETTINGS.updates_a_sweep == 0:
            if update:
                low.update(laplacian, keep_preconditioner=reach is not None or not low.factorises)
            if not (low.values[0] > 0 and low.values[watched] > least):
                break
            pull = low_pull(laplacian, block(done))
        window = along(SETTINGS.barrier_windows, done)
        probes = laplacian.isotropic(random_signs(rng, laplacian.n, SETTINGS.barrier_probes, np.float32))
        with np.errstate(over="ignore", invalid="ignore"):
            push, pressure = barrier_forces(laplacian, probes, window)
        if not pressure.max() < SETTINGS.runaway:
            break
        rate = SETTINGS.barrier_rate * (1 - done)
        laplacian = laplacian.reweighted(
            _moved(laplacian.weights, reach, velocity, pull, push, pressure, rate)
        )
        if correct and (update + 1) % SETTINGS.updates_a_sweep == 0:
            laplacian = laplacian.reweighted(correct(laplacian, pull, pressure))
        yield Iterate(laplacian.weights, (1 + window / 2) / low.values[0], low.vectors)
    else:
        return
    yield Iterate(laplacian.weights, math.inf, low.vectors)


def barrier_forces(laplacian: Laplacian, probes: Floats, window: float) -> tuple[Floats, Floats]:
    """(m,) ΔₑU · Δₑ(2L − I)U and ‖ΔₑU‖², in the units of `low_pull`. `probes` are overwritten."""
    damped = SETTINGS.low_window * window, 1 - window
    degree = degree_for(SETTINGS.barrier_gain, 1.0, *damped)
    filtered = chebyshev_filter(laplacian, probes, *damped, degree)
    filtered *= math.sqrt(laplacian.graph.m / (probes.size * SETTINGS.pressing)) / gain_at(
        1.0, *damped, degree
    )
    signed = laplacian.step(filtered, aligned(probes.shape, probes.dtype), -1.0, -2.0, 0.0)
    return laplacian.edge_products(filtered, signed), laplacian.edge_products(filtered, filtered)


def low_pull(laplacian: Laplacian, block: Floats) -> Floats:
    """(m,) ‖ΔₑV‖², scaled so that its mean product with the weights is 1."""
    pull = laplacian.edge_products(block, block)
    pull *= laplacian.graph.m / (pull @ laplacian.weights)
    pull += SETTINGS.least_pull * pull.mean()
    return pull.astype(np.float32, copy=False)


def _moved(
    weights: Floats,
    reach: Floats | None,
    velocity: Floats,
    pull: Floats,
    push: Floats,
    pressure: Floats,
    rate: float,
) -> Floats:
    """The next weights. `pressure` is overwritten with the size of all the forces on each edge."""
    moved = np.empty_like(weights)

    def move(edges: slice) -> None:
        pressure[edges] = size = pull[edges] + np.maximum(pressure[edges], np.abs(push[edges]))
        velocity[edges] *= SETTINGS.momentum
        velocity[edges] += (1 - SETTINGS.momentum) * (pull[edges] - push[edges]) / size
        stride = weights[edges]
        if reach is not None:
            stride = np.sqrt(np.square(stride) + np.square(reach[edges]))
        moved[edges] = weights[edges] + rate * stride * velocity[edges]

    over_slices(move, len(weights), 2)
    return moved
