"""The dense path: explore with a population at q = 2, then sharpen the best few as q rises.

Exploring is basin hopping. Each generation descends from the best distinct minima so far, from kicked
copies of them, and from fresh random weights. Sharpening is successive halving over q = 10, 34, 258, …, which
the FSSC joins once q is high enough to tell its eigenvalues apart.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from largecons.arrays import Floats
from largecons.budget import Budget
from largecons.graphs.graph import Graph
from largecons.weights.clustering.goal import Goal
from largecons.weights.clustering.lbfgs import Descent
from largecons.weights.clustering.objective import Landscape

# Below this, a contraction is taken to be on its way to 0 and gets the iterations to arrive.
_NEARLY_ZERO = 1e-4
_ARRIVED = 1e-10
_WIDEST = 48


@dataclass(frozen=True)
class Effort:
    """How much to search. `width` starts run side by side, for `iterations` at a time."""

    width: int
    generations: int
    iterations: int
    sharpened: int

    @classmethod
    def within(cls, work: float, graph: Graph, degree: int, quick: bool) -> Self:
        """Spread `work`, counted as in `evaluation_work`, evenly between exploring and sharpening."""
        iterations, most_generations = (50, 1) if quick else (120, 12)
        runs = work / 2 / (iterations * evaluation_work(graph, degree, 0))
        width = int(np.clip(runs / min(most_generations, 4), 1, min(_WIDEST, 4 * graph.n)))
        generations = int(np.clip(runs / width, 1, min(most_generations, graph.n - 2)))
        sharpened = work / 2 / (5 * iterations * evaluation_work(graph, degree, 6))
        return cls(width, generations, iterations, int(np.clip(sharpened, 1, max(width // 4, 1))))


def evaluation_work(graph: Graph, degree: int, squarings: int) -> float:
    """The cost of one iteration of one start, in flops of a matrix product."""
    products = 3 * degree - 4 + squarings
    return 2.0 * products * graph.n**3 + 250.0 * degree * graph.n**2 + 3000.0 * graph.m


class DenseSearch:
    """`run` leaves the best weights so far in `weights`, also when it is interrupted."""

    def __init__(self, graph: Graph, goal: Goal, effort: Effort, budget: Budget, seed: int) -> None:
        self._graph, self._goal, self._effort, self._budget = graph, goal, effort, budget
        self._landscape = Landscape(graph, goal)
        self._rng = np.random.default_rng(seed)
        self._contraction = np.inf
        self.weights: Floats | None = None

    def run(self, start: Floats, contraction: float) -> None:
        self._contraction = contraction
        fssc = self._landscape.place(start[None] * self._lognormal(1e-3, 1, self._graph.m))
        self._sharpen(self._explore(fssc), fssc, contraction)

    def _explore(self, fssc: Floats) -> Floats:
        effort, parents = self._effort, fssc[: self._effort.width - 1]
        for generation in range(effort.generations):
            vacancies = effort.width - len(parents)
            kicked = self._kicked(parents, vacancies * 2 // 3 if generation else 0)
            fresh = self._random_starts(vacancies - len(kicked))
            points, values = self._descend(np.vstack([parents, kicked, fresh]), 0, effort.iterations)
            if values[0] < _NEARLY_ZERO:
                points[:1], _ = self._descend(points[:1], 0, 5 * effort.iterations)
            distinct = np.append(True, values[1:] > 1.003 * values[:-1])
            parents = points[distinct][: max(effort.width // 4, 1)]
            self._report(0.5 * (generation + 1) / effort.generations)
            if self._finished():
                break
        return parents

    def _sharpen(self, points: Floats, fssc: Floats, fssc_contraction: float) -> None:
        # q must be well above 1/(1 − t) before the power mean says anything about a contraction t.
        resolving = -np.log2(max(1 - fssc_contraction, 1e-6))
        ladder = [0, *range(3, int(resolving) + 13, 2)]
        keep, joined = self._effort.sharpened, False
        for rung, squarings in enumerate(ladder):
            if self._finished():
                return
            points = points[:keep]
            if not joined and squarings >= resolving + 3:
                points, joined = np.vstack([points, fssc]), True
            points, _ = self._descend(points, squarings, self._effort.iterations)
            if joined:
                keep = max(keep // 2, 1)
            self._report(0.5 + 0.5 * (rung + 1) / len(ladder))

    def _descend(self, points: Floats, squarings: int, iterations: int) -> tuple[Floats, Floats]:
        """The points after a descent and their objective values, best first."""
        descent = Descent(partial(self._landscape.evaluate, squarings=squarings), points)
        descent.run(iterations, self._budget.exhausted, floor=1e-30)
        order = np.argsort(descent.values)
        self._keep_best(descent.points[order[:4]])
        return descent.points[order], np.sqrt(descent.values[order])

    def _keep_best(self, points: Floats) -> None:
        contractions = self._landscape.contractions(points)
        best = int(contractions.argmin())
        if contractions[best] < self._contraction:
            self.weights = self._landscape.coordinates.unpack(points[best, None])[0][0]
            self._contraction = float(contractions[best])

    def _random_starts(self, count: int) -> Floats:
        """Two starts in three jitter each edge. The third has wᵢⱼ ∝ sᵢsⱼ, which breaks symmetries of nodes."""
        graph = self._graph
        nodes = self._lognormal(1.5, count, graph.n)
        nodes[np.arange(count) % 3 != 2] = 1.0
        edges = self._lognormal(0.25, count, graph.m)
        return self._landscape.place((nodes / np.sqrt(graph.degrees))[:, graph.edges].prod(axis=2) * edges)

    def _kicked(self, parents: Floats, count: int) -> Floats:
        points, m = parents[np.arange(count) % max(len(parents), 1)], self._graph.m
        weights = self._landscape.coordinates.unpack(points)[0]
        sizes = np.sqrt((weights**2).mean(axis=1)) * self._rng.uniform(0.5, 1.5, count)
        points[:, :m] += sizes[:, None] * self._rng.standard_normal((count, m))
        return points

    def _lognormal(self, spread: float, *shape: int) -> Floats:
        return self._rng.lognormal(0.0, spread, shape)

    def _finished(self) -> bool:
        arrived = self.weights is not None and self._contraction < _ARRIVED
        return arrived or self._goal.met(self._contraction) or self._budget.exhausted()

    def _report(self, fraction: float) -> None:
        self._budget.report("clustering", fraction, mu2=self._contraction if self._goal.degree == 2 else None)
