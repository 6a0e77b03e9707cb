"""The weighted Laplacian L = Σₑ wₑ bₑbₑᵀ as an operator."""

import numpy as np
import scipy.sparse as sp

from largecons.arrays import Floats
from largecons.graphs.graph import Graph


class Laplacian:
    """L for `graph` and (m,) signed `weights`, in that graph's node order. Vectors are (n,) or (n, k)."""

    def __init__(self, graph: Graph, weights: Floats) -> None:
        self.graph, self.n, self.weights = graph, graph.n, weights
        heads, tails = graph.edges.T
        self.diagonal = np.bincount(graph.edges.ravel(), np.repeat(weights, 2), graph.n)
        upper = sp.csr_array((weights, (heads, tails)), shape=(self.n, self.n))
        self._matrix = (sp.diags_array(self.diagonal, dtype=float) - upper - upper.T).tocsr()

    def reweighted(self, weights: Floats) -> "Laplacian":
        """The same graph under other weights, sharing the sparsity pattern."""
        return Laplacian(self.graph, weights)

    def __matmul__(self, x: Floats) -> Floats:
        return self._matrix @ x

    def step(self, x: Floats, previous: Floats, keep: float, gain: float, memory: float) -> Floats:
        """One fused round: overwrite `previous` with keep·x − gain·Lx + memory·previous, and return it."""
        previous[...] = keep * x - gain * (self @ x) + (memory * previous if memory else 0.0)
        return previous

    def edge_products(self, u: Floats, v: Floats) -> Floats:
        """(m,) Δₑu · Δₑv for (n, k) blocks. With u = v, a unit eigenvector, this is ∂λ/∂wₑ."""
        heads, tails = self.graph.edges.T
        return np.einsum("ek,ek->e", u[heads] - u[tails], v[heads] - v[tails])

    def sparse(self) -> sp.csr_array:
        return self._matrix

    def dense(self) -> Floats:
        return self._matrix.toarray()
