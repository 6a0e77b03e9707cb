"""Choose a path, run it, and keep its weights only if a fresh measurement finds them better."""

from dataclasses import replace

from largecons.budget import Budget
from largecons.graphs.graph import Graph
from largecons.linalg.laplacian import Laplacian
from largecons.options import Options
from largecons.spectrum.measure import measure
from largecons.spectrum.record import Spectrum
from largecons.weights.clustering.dense import DenseSearch, Effort
from largecons.weights.clustering.goal import Goal
from largecons.weights.result import Weighting


def cluster(
    graph: Graph,
    start: Weighting,
    spectrum: Spectrum,
    options: Options,
    budget: Budget,
    *,
    lower: float | None,
    quick: bool,
) -> Weighting:
    goal = Goal.of(options, lower)
    before = goal.contraction(spectrum)
    kept = replace(
        start, rule="clustered", notes=(*start.notes, "Clustering found nothing better than the FSSC.")
    )
    if goal.met(before) or goal.degree < 2 or graph.n > (100 if quick else 300):
        return kept
    effort = Effort.within(4e9 if quick else 1e11, graph, goal.degree, quick)
    search = DenseSearch(graph, goal, effort, budget, options.seed)
    with budget.interruptible():
        search.run(start.values, before)
    if search.weights is None:
        return kept
    after = measure(Laplacian(graph, search.weights), seed=options.seed)
    if goal.contraction(after) >= before:
        return kept
    values = search.weights * 2 / (after.lambda2 + after.lambda_max)
    return Weighting(values, "clustered", "dense", start.certificate)
