"""Choose the regime and its effort from the graph, run it, and keep the result only if it measures better."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from largecons.arrays import Floats
from largecons.budget import Budget
from largecons.linalg.lanczos import HIGH, LOW, Lanczos
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.lobpcg import random_block, rayleigh_quotient
from largecons.linalg.low_cluster import LowCluster
from largecons.linalg.preconditioners import is_expander
from largecons.spectrum.record import Spectrum
from largecons.weights.descent.regimes import Iterate, raise_low_cluster, squeeze_both_ends
from largecons.weights.heuristics import metropolis_hastings, uniform

Measure = Callable[[Floats, Floats | None], Spectrum]

# A filter's degree grows as √κ, so above this the low cluster is followed by LOBPCG instead.
_PROBE_KAPPA = 100.0


@dataclass(frozen=True, eq=False)
class Descent:
    """Centred weights, their spectrum measured afresh, and vectors near their lowest eigenvectors."""

    weights: Floats
    spectrum: Spectrum
    low_vectors: Floats


@dataclass
class _Trail:
    """The last iterate of each stage so far."""

    budget: Budget
    stages: list[Iterate] = field(default_factory=list)

    def follow(
        self, stage: Callable[[Iterator[float]], Iterator[Iterate]], updates: int, share: float
    ) -> None:
        slot, done = len(self.stages), 0.0

        def pace() -> Iterator[float]:
            nonlocal done
            for done in self.budget.share(share).pace(updates):
                yield done

        for iterate in stage(pace()):
            self.stages[slot:] = [iterate]
            self.budget.report("refining weights" if slot else "optimising weights", done, iterate.kappa)


def descend(laplacian: Laplacian, baseline: Spectrum, measure: Measure, budget: Budget, seed: int) -> Descent:
    """Positive weights of small κ, never worse than a heuristic's. `laplacian` has Metropolis weights."""
    graph, rng, trail = laplacian.graph, np.random.default_rng([seed, 2]), _Trail(budget)
    with budget.interruptible():
        if baseline.kappa > 1 + 1e-3 and not budget.exhausted():
            start = laplacian.reweighted((1 / graph.degrees[graph.edges].sum(axis=1)).astype(np.float32))
            if baseline.kappa <= _PROBE_KAPPA or (
                baseline.kappa <= 20 * _PROBE_KAPPA and is_expander(start, rng)
            ):
                _by_probes(start, trail, rng)
            else:
                _by_low_cluster(start, trail, rng, seed)
    vectors = trail.stages[-1].low_vectors if trail.stages else random_block(rng, graph.n, 8, np.float64)
    weights, spectrum = laplacian.weights, baseline

    def consider(candidate: Floats) -> None:
        nonlocal weights, spectrum
        measured = measure(candidate, vectors)
        if measured.kappa < spectrum.kappa:
            weights, spectrum = candidate, measured

    for iterate in reversed(trail.stages):
        if iterate.kappa < spectrum.kappa or iterate is trail.stages[-1]:
            consider(iterate.weights.astype(np.float64))
    for rule in (uniform, metropolis_hastings):
        if _could_beat(laplacian.reweighted(rule(graph)), spectrum.kappa, vectors, rng):
            consider(rule(graph))
    scale = 2 / (spectrum.lambda2 + spectrum.lambda_max)
    return Descent(weights * scale, spectrum.scaled(scale), vectors)


def _by_probes(start: Laplacian, trail: _Trail, rng: np.random.Generator) -> None:
    updates = _updates(2e7 / _size(start), 32, 250)
    windows = 0.5, min(5 / updates, 0.1)
    trail.follow(lambda pace: squeeze_both_ends(start, None, pace, rng, 0.2, windows), updates, 1.0)


def _by_low_cluster(start: Laplacian, trail: _Trail, rng: np.random.Generator, seed: int) -> None:
    size, low = _size(start), LowCluster(start, seed)
    updates = _updates(3e7 / size, 40, 200)
    # The shares bound λ_N tightly only on graphs that are nearly bipartite. The true top gains the rest.
    refinements = _updates(2e7 / size, 20, 150) if size < 1e4 or _rich_in_triangles(start) else 0
    share = updates / (updates + 1.5 * refinements)
    trail.follow(lambda pace: raise_low_cluster(start, low, pace), updates, share)
    if trail.stages and refinements:
        reached = start.reweighted(trail.stages[-1].weights)
        tracker = low if trail.stages[-1].kappa > _PROBE_KAPPA else None
        trail.follow(
            lambda pace: squeeze_both_ends(reached, tracker, pace, rng, 0.08, (0.1, 0.015)), refinements, 1.0
        )


def _size(laplacian: Laplacian) -> int:
    """The cost of an update, in matrix entries."""
    return 2 * laplacian.graph.m + 4 * laplacian.n


def _updates(affordable: float, least: int, most: int) -> int:
    return int(min(max(affordable, least), most))


def _rich_in_triangles(laplacian: Laplacian) -> bool:
    """Whether a tenth of the links at a sample of nodes lie in a triangle. Hubs are left out, for their cost."""
    degrees = laplacian.graph.degrees
    adjacency = laplacian.pattern.matrix(np.ones(2 * laplacian.graph.m, bool))
    nodes = np.arange(0, laplacian.n, 1 + laplacian.n // 100)
    sample = adjacency[nodes[degrees[nodes] <= 4 * degrees.mean()]]
    return bool((sample @ adjacency).multiply(sample).nnz > 0.1 * sample.nnz)


def _could_beat(laplacian: Laplacian, kappa: float, vectors: Floats, rng: np.random.Generator) -> bool:
    """False only where Rayleigh quotients already show a κ of at least `kappa`."""
    lowest = rayleigh_quotient(laplacian, vectors[:, 0].astype(np.float64))
    run = Lanczos(laplacian, rng.standard_normal(laplacian.n))
    for steps in (8, 24):
        if run.advance(steps).ritz(HIGH)[0] >= kappa * (1 - 1e-6) * min(lowest, run.ritz(LOW)[0]):
            return False
    return True
