"""A lower bound on what any weights achieve in k rounds.

A product of k steps that keep the mean is one symmetric step on G^k, which links nodes up to k hops apart.
So its contraction μ_k is at least the FSSC rate of G^k, and that is at least (κ − 1)/(κ + 1) for any
certified lower bound κ on G^k.
"""

import numpy as np
import scipy.sparse as sp

from largecons.budget import Budget
from largecons.graphs.graph import Graph
from largecons.weights.exact import size_cost, solve_exact


def power_bound(
    graph: Graph, k: int, budget: Budget, max_flops: float = 2e10
) -> tuple[float | None, str | None]:
    """A proven lower bound on μ_k, or None and the reason."""
    reach = step = sp.csr_array((np.ones(graph.m, bool), graph.edges.T), shape=(graph.n, graph.n))
    if graph.n > 1000:
        return None, f"G^{k} is too large."
    reach = step = step + step.T + sp.eye_array(graph.n, dtype=bool)
    for _ in range(k - 1):
        reach = reach @ step
    power = Graph(graph.n, np.argwhere(np.triu(reach.toarray(), 1)).astype(np.int32))
    if size_cost(power.n, power.m)[0] > max_flops:
        return None, f"G^{k} is too large."
    certificate = solve_exact(power, "fssc", budget).certificate
    assert certificate is not None
    return (certificate.kappa_lower - 1) / (certificate.kappa_lower + 1), None
