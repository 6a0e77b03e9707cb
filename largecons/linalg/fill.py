"""What factorising L would cost, estimated beforehand: on an expander the factor is nearly dense."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from largecons.linalg.laplacian import Laplacian


def factor_flops(laplacian: Laplacian, enough: float = 0.0) -> float:
    """Operations for a minimum-degree factorisation, to an order of magnitude. Stops refining at `enough`.

    The cost is about the cube of the last dense front. That front is no larger than the graph's widest
    cross-section, nor than some hubs plus a share of the cycles left without them.
    """
    graph = laplacian.graph
    cycles = graph.m - graph.n + 1
    cross_section = laplacian.pattern.reach * min(1.0, cycles / graph.n) ** 0.5
    flops = min(graph.n**3 / 3, cross_section**3, (cycles / 4) ** 3)
    if flops > enough:
        adjacency = laplacian.pattern.matrix(np.ones(2 * graph.m, np.int8))
        by_degree = np.argsort(-graph.degrees, kind="stable")
        hubs = 16
        while flops > max(enough, (hubs / 4) ** 3) and hubs < min(graph.n // 2, 5000):
            rest = adjacency[by_degree[hubs:]][:, by_degree[hubs:]]
            cycles = rest.nnz // 2 - rest.shape[0] + connected_components(rest, directed=False)[0]
            flops, hubs = min(flops, ((2 * hubs + cycles) / 4) ** 3 / 3), 3 * hubs
    return flops + 10.0 * (graph.n + graph.m)


def factor_is_within(laplacian: Laplacian, flops: float) -> bool:
    return factor_flops(laplacian, flops / 2) <= flops
