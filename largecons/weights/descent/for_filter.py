"""Weights for the deflated filter: descend on its own rounds, and merge the low eigenvalues in pairs.

Allotments lift the low end cheaply. The barrier then fills the true top of the spectrum while the pairs
close, and Newton's method makes them equal to the filter's tolerance. No weight is negative.

It carries to large graphs the idea of Apers and Sarlette, "Accelerating consensus by spectral clustering and
polynomial filters" (arXiv:1503.01269): a filter needs one root for each cluster, whatever its size.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from largecons.arrays import Floats
from largecons.errors import InputError, NotConverged
from largecons.linalg.blocks import centre
from largecons.linalg.lanczos import HIGH, Lanczos
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.lobpcg import Lobpcg
from largecons.linalg.low_cluster import LowCluster
from largecons.schemes.orthogonal import HIGHEST_START, estimated_rounds
from largecons.spectrum.low_end import best_preconditioner
from largecons.watch import Watch
from largecons.weights.descent.allotments import evenly_allotted
from largecons.weights.descent.barrier import low_pull, raise_against_barrier
from largecons.weights.descent.pairs import Groups
from largecons.weights.descent.prices import rounds_block
from largecons.weights.descent.regimes import raise_low_cluster
from largecons.weights.descent.search import rich_in_triangles
from largecons.weights.descent.settings import SETTINGS, along
from largecons.weights.descent.trail import OPTIMISING, REFINING, Iterate, Trail
from largecons.weights.proposal import Proposal
from largecons.weights.task import Task


def descend_for_filter(task: Task, longer: bool = False) -> Proposal | None:
    """Centred and measured weights, or None if the low end is too crowded for a filter to gain on it."""
    watch, found = task.portion(0.7), None
    descent = _Descent(task, Trail(watch), SETTINGS.longer_search if longer else 1)
    with watch.interrupt.caught(), suppress(InputError, np.linalg.LinAlgError):  # a block lost to rounding
        found = None if watch.should_stop() else descent.run()
    if watch.interrupt.happened:  # no low end will be measured, so only a smaller κ is of use
        found = min(descent.trail.stages, key=lambda iterate: iterate.kappa, default=None)
        found = found if found and found.kappa < task.baseline.kappa else None
    if found is None:
        return None
    weights = found.weights.astype(np.float64)
    try:
        spectrum = task.measure(weights, found.low_vectors)
    except (InputError, NotConverged):
        return None
    scale = 2 / (spectrum.lambda2 + spectrum.lambda_max)
    centred = Proposal(weights * scale, "clustered", "sparse", spectrum.scaled(scale))
    return replace(centred, low_vectors=found.low_vectors, for_low_end=True)


@dataclass
class _Descent:
    task: Task
    trail: Trail
    length: int

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([self.task.options.seed, 4])
        self._tol = self.task.readout.contraction_for(self.task.options.tol)

    def run(self) -> Iterate | None:
        start = evenly_allotted(self.task.laplacian)
        low = LowCluster(start, self.task.options.seed, SETTINGS.width)
        parts = np.full(len(low.values), SETTINGS.expected_price)

        def block(done: float) -> Floats:
            smoothing = along(SETTINGS.allotment_smoothing, done)
            return rounds_block(low.values, low.vectors, parts, self._tol, smoothing)

        def crowded() -> bool:
            return not low.values[-1] > SETTINGS.isolated * low.values[0] > 0

        if crowded():
            return None
        updates = self.length * SETTINGS.filter_allotment_updates.on(start.graph)
        lifted = self.trail.follow(
            OPTIMISING, lambda pace: raise_low_cluster(start, low, pace, block), updates, 0.15
        )
        if lifted is None or crowded():
            return None
        reached, values = start.reweighted(lifted.weights), low.values
        singles = Groups([], len(values))
        to_beat = self._rounds(reached, values, singles)
        # On a chain two eigenvalues meet only when it is cut. Then the stage runs again without pairs, if
        # there are triangles: without them the allotments already fill the top of the spectrum.
        for groups in (Groups.cheapest(values, self._tol), singles):
            last = self._refine(reached, low, groups)
            if last and self._rounds(start.reweighted(last.weights), low.values, groups) < to_beat:
                del low  # its preconditioner is large
                return self._merged(last, groups) if groups.joined.any() else last
            if groups is singles or self.trail.watch.should_stop() or not rich_in_triangles(start):
                break
            low = LowCluster(reached, self.task.options.seed, SETTINGS.width)
        return lifted

    def _refine(self, start: Laplacian, low: LowCluster, groups: Groups) -> Iterate | None:
        updates = self.length * SETTINGS.filter_barrier_updates.on(start.graph)
        sweeps = SETTINGS.closing_part * updates / SETTINGS.updates_a_sweep
        closing = max(float(groups.gaps(low.values).max()), SETTINGS.least_gap) / sweeps

        def block(done: float) -> Floats:
            smoothing = along(SETTINGS.barrier_smoothing, done)
            return rounds_block(low.values, low.vectors, groups.parts, self._tol, smoothing)

        def correct(laplacian: Laplacian, pull: Floats, forces: Floats) -> Floats:
            return groups.corrected(laplacian, low.values, low.vectors, pull, forces, self._rng, closing)

        def stage(pace: Iterator[float]) -> Iterator[Iterate]:
            return raise_against_barrier(start, low, pace, self._rng, None, block, correct)

        last = self.trail.follow(REFINING, stage, updates, 0.6)
        return last if last and last.kappa < math.inf else None

    def _rounds(self, laplacian: Laplacian, values: Floats, groups: Groups) -> float:
        """An estimate, in which only the pairs that have nearly closed count as one."""
        noise = laplacian.isotropic(self._rng.standard_normal(laplacian.n, np.float32))
        top = Lanczos(laplacian, noise).advance(2 * SETTINGS.lanczos_steps).ritz(HIGH)[0]
        merged = groups.joined & (groups.gaps(values) < SETTINGS.nearly_multiple)
        starts = np.minimum(values[:-2], HIGHEST_START * top)
        return float(estimated_rounds(values[~merged], starts, top, self._tol).min())

    def _merged(self, last: Iterate, groups: Groups) -> Iterate:
        """Newton's method in float64. Near the interval the filter is flatter, and a wider gap will do."""
        laplacian, watch = self.task.laplacian.reweighted(last.weights.astype(np.float64)), self.trail.watch
        precondition = best_preconditioner(laplacian)
        vectors: Floats = centre(last.low_vectors.astype(np.float64), laplacian.masses)
        pull = None
        for _ in _until_stopped(SETTINGS.last_corrections, watch):
            solver = Lobpcg(laplacian, vectors)
            solver.sweep(precondition)
            solver.sweep(precondition)
            values, vectors = solver.values, solver.vectors
            if not values[0] > 0:
                return last
            allowed = (self._tol / 4) ** np.sqrt(np.maximum(1 - values / values[groups.count], 0.0))
            if (np.maximum(groups.gaps(values), solver.errors**2 * groups.joined) <= allowed).all():
                break
            del solver
            if pull is None:
                smoothing = SETTINGS.barrier_smoothing[1]
                pull = low_pull(laplacian, rounds_block(values, vectors, groups.parts, self._tol, smoothing))
            laplacian = laplacian.reweighted(
                groups.corrected(laplacian, values, vectors, pull, pull, self._rng)
            )
        return replace(last, weights=laplacian.weights, low_vectors=vectors)


def _until_stopped(steps: int, watch: Watch) -> Iterator[int]:
    for step in range(steps):
        if watch.should_stop():
            return
        watch.report("merging eigenvalues")
        yield step
