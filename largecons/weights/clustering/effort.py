"""Whether to search, on which path and how hard. Work is counted in flops of a dense matrix product."""

from dataclasses import dataclass, replace

import numpy as np

from largecons.arrays import Floats
from largecons.graphs.graph import Graph
from largecons.spectrum.record import Spectrum
from largecons.weights.clustering.goal import Goal

PROBES = 16

# One core does about 5e10 a second.
_USUAL_WORK = 1e11
_MOST_WORK = 1.5e12
_QUICK_WORK = 6e9
# The FSSC of a large dense graph takes seconds, so the short try may grow with it.
_QUICK_WORK_PER_EDGE = 4e5
# What NumPy's calls cost, whatever the size: one iteration of a descent, and one sparse product.
_ITERATION_WORK = 8e6
_CALL_WORK = 6e5

_MOST_BYTES = 2**30
_WIDEST = 48
_FEWEST_ITERATIONS = 20


@dataclass(frozen=True)
class DenseEffort:
    """`width` starts explore for `generations`; then `sharpened` of them climb the `ladder` of squarings.

    The FSSC is added at the first rung of `joining` squarings or more.
    """

    width: int
    generations: int
    iterations: int
    sharpened: int
    ladder: tuple[int, ...]
    joining: int
    rung_iterations: int


@dataclass(frozen=True)
class SparseEffort:
    """Each of `starts` descents takes one step for each entry of `powers`, on tr p^(2·power)."""

    starts: int
    powers: tuple[int, ...]


def looks_hopeless(graph: Graph, spectrum: Spectrum, quick: bool) -> bool:
    """Whether the graph is large, has no node linked to a fifth of the others, and has no gap to widen."""
    gap = spectrum.sigma_lower > 0.2 * spectrum.mu
    return graph.n > (64 if quick else 250) and 5 * int(graph.degrees.max()) < graph.n and not gap


def plan(
    graph: Graph, goal: Goal, contraction: float, solver: str, quick: bool
) -> DenseEffort | SparseEffort | None:
    """The search to run from weights of this contraction, or None if no affordable one could succeed."""
    # A power mean of order q says little about a contraction t until q is well above 1/(1 − t).
    degree, resolution = goal.degree, 1 / max(1 - contraction, 1e-9)
    quick_work = _QUICK_WORK + _QUICK_WORK_PER_EDGE * graph.m
    usual, most = (quick_work, quick_work) if quick else (_USUAL_WORK, _MOST_WORK)
    dense = _dense_effort(graph, degree, resolution, usual, most, quick)
    # Exploring alone can find a zero. Any other optimum needs sharpening too.
    if not quick and goal.lower != 0:
        dense = replace(dense, rung_iterations=max(dense.rung_iterations, _FEWEST_ITERATIONS))
    # Where a tenth of all pairs are linked, sparse products save nothing, so the dense path may cost more.
    preferred = solver == "dense" or 20 * graph.m > graph.n**2
    allowance = most * (20 if preferred and not quick else 1)
    stages = (
        dense.iterations * _evaluation_work(graph, degree, 0),
        dense.rung_iterations * _climb_work(graph, degree, dense.ladder),
    )
    fits = 8 * (4 * degree + 8) * dense.width * graph.n**2 <= _MOST_BYTES
    if solver != "sparse" and fits and max(stages) <= allowance:
        return dense
    return None if solver == "dense" else _sparse_effort(graph, degree, resolution, usual, most, quick)


def _dense_effort(
    graph: Graph, degree: int, resolution: float, usual: float, most: float, quick: bool
) -> DenseEffort:
    iterations, most_generations = (50, 1) if quick else (150, 14)
    runs = usual / 2 / (iterations * _evaluation_work(graph, degree, 0))
    width = int(np.clip(runs / min(most_generations, 4), 1, min(_WIDEST, 4 * graph.n)))
    generations = int(np.clip(runs / width, 1, min(most_generations, graph.n - 2)))

    joining = int(np.log2(resolution)) + 4
    ladder = tuple(range(3, joining + 4, 3) if quick else range(3, joining + 9, 2))
    climb = _climb_work(graph, degree, ladder)
    sharpened = int(np.clip(usual / 2 / (iterations * climb), 1, max(width // 4, 1)))
    rung_iterations = int(min(most / 2 / climb, iterations))
    return DenseEffort(width, generations, iterations, sharpened, ladder, joining, rung_iterations)


def _evaluation_work(graph: Graph, degree: int, squarings: int) -> float:
    products = 3 * degree - 4 + squarings
    return 2.0 * products * graph.n**3 + 250.0 * degree * graph.n**2 + 3000.0 * graph.m


def _climb_work(graph: Graph, degree: int, ladder: tuple[int, ...]) -> float:
    """One start's work for one iteration on every rung."""
    return sum(_evaluation_work(graph, degree, squarings) + _ITERATION_WORK / 4 for squarings in ladder)


def _sparse_effort(
    graph: Graph, degree: int, resolution: float, usual: float, most: float, quick: bool
) -> SparseEffort | None:
    def powers(steps: int) -> Floats:
        return np.geomspace(max(resolution / 10, 1), 10 * resolution, steps).round()

    product = _CALL_WORK + 10.0 * PROBES * (2 * graph.m + 4 * graph.n)
    step = 3 * _ITERATION_WORK + 1000.0 * graph.m + degree * (powers(100).mean() + 4) * product
    steps = int(min(most / step, 1200))
    if steps < (100 if quick else 400):
        return None
    return SparseEffort(
        int(np.clip(1.9 * usual / (steps * step), 1, 4)), tuple(int(s) for s in powers(steps))
    )
