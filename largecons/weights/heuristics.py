"""Weight rules that need no optimisation. Each returns (m,) weights in its own scale."""

from collections.abc import Callable

import numpy as np

from largecons.arrays import Floats, Ints
from largecons.errors import InputError
from largecons.graphs.graph import Graph


def uniform(graph: Graph) -> Floats:
    return np.ones(graph.m)


def max_degree(graph: Graph) -> Floats:
    return np.ones(graph.m) / max(int(graph.degrees.max()), 1)


def metropolis(graph: Graph) -> Floats:
    return 1.0 / (1 + _larger_end_degree(graph))


def metropolis_hastings(graph: Graph) -> Floats:
    return 1.0 / _larger_end_degree(graph)


def given(graph: Graph) -> Floats:
    if graph.weights is None:
        if graph.m == 0:
            return np.empty(0)
        raise InputError("The graph has no edge weights. Add them, or choose a rule other than 'given'.")
    broken = np.flatnonzero(~np.isfinite(graph.weights))
    if len(broken):
        head, tail = graph.labels[graph.edges[broken[0]]]
        raise InputError(
            f"{len(broken)} of the given weights are missing, NaN or infinite, the first on the link "
            f"{head} – {tail}. Correct them, or choose a rule other than 'given'."
        )
    return graph.weights


def _larger_end_degree(graph: Graph) -> Ints:
    return np.maximum(graph.degrees[graph.edges[:, 0]], graph.degrees[graph.edges[:, 1]])


HEURISTICS: dict[str, Callable[[Graph], Floats]] = {
    "uniform": uniform,
    "max-degree": max_degree,
    "metropolis": metropolis,
    "metropolis-hastings": metropolis_hastings,
    "given": given,
}
