"""Weights from node budgets: node i gives a share aᵢₑ of 1 to each of its links, and 1/wₑ = 1/aᵢₑ + 1/aⱼₑ.

By Cauchy–Schwarz, wₑ(xᵢ − xⱼ)² ≤ aᵢₑxᵢ² + aⱼₑxⱼ², so λ_N ≤ 1 whatever the shares. Each node's shares are the
softmax of free variables θ, one for each entry of the CSR pattern.
"""

import numpy as np

from largecons.arrays import Floats
from largecons.linalg.blocks import over_slices
from largecons.linalg.laplacian import Laplacian
from largecons.weights.descent.adam import Adam

# No share falls below this, so that every link can recover and the preconditioner stays well scaled.
_LEAST_SHARE = 1e-7


class Shares:
    def __init__(self, laplacian: Laplacian) -> None:
        graph = laplacian.graph
        self._indptr, self._degrees, self._edge_of = (
            laplacian.pattern.indptr,
            graph.degrees,
            laplacian.edge_of_entry,
        )
        self._row_width = 2 * graph.m // graph.n + 1
        at_head = laplacian.pattern.indices > np.repeat(np.arange(graph.n, dtype=np.int32), graph.degrees)
        # Edges are sorted, so the entries at their heads come in edge order.
        self._head_entries = np.flatnonzero(at_head).astype(np.int32)
        self._tail_entries = np.empty(graph.m, np.int32)
        self._tail_entries[self._edge_of[~at_head]] = np.flatnonzero(~at_head)
        self.shares = np.repeat((1 / graph.degrees).astype(np.float32), graph.degrees)

    def weights(self) -> Floats:
        weights = np.empty(len(self._head_entries), self.shares.dtype)

        def combine(edges: slice) -> None:
            head, tail = (
                self.shares.take(self._head_entries[edges]),
                self.shares.take(self._tail_entries[edges]),
            )
            weights[edges] = head * tail / (head + tail)

        over_slices(combine, len(weights), 2)
        return weights

    def gradient(self, nodes: slice, pull: Floats) -> Floats:
        """∂f/∂θ for these nodes' entries, where `pull` is wₑ²·∂f/∂wₑ."""
        entries = self._entries(nodes)
        shares = self.shares[entries]
        gradient = pull.take(self._edge_of[entries]) / shares
        gradient -= shares * self._node_sums(nodes, gradient)
        return gradient

    def ascend(self, pull: Floats, adam: Adam) -> None:
        def update(nodes: slice) -> None:
            entries = self._entries(nodes)
            shares = self.shares[entries]
            shares *= np.exp(adam.step(entries, self.gradient(nodes, pull)))
            np.maximum(shares, _LEAST_SHARE, out=shares)
            shares /= self._node_sums(nodes, shares)

        over_slices(update, len(self._degrees), 2 * self._row_width)

    def _entries(self, nodes: slice) -> slice:
        return slice(self._indptr[nodes.start], self._indptr[nodes.stop])

    def _node_sums(self, nodes: slice, values: Floats) -> Floats:
        """Each entry's sum over its node."""
        starts = self._indptr[nodes] - self._indptr[nodes.start]
        return np.repeat(np.add.reduceat(values, starts), self._degrees[nodes])
