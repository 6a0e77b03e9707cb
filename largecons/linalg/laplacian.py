"""The weighted Laplacian L = Σₑ wₑ bₑbₑᵀ as an operator: Numba on large graphs, SciPy on small ones."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from largecons.arrays import Floats, Ints
from largecons.graphs.graph import Graph
from largecons.linalg.blocks import aligned, gather
from largecons.linalg.pattern import Pattern, edge_pattern, flat_ends
from largecons.threads import over_ranges


class Laplacian:
    """L for `graph` and (m,) signed `weights`, in that graph's node order.

    Vectors are (n,) or (n, k), in float64 or float32, and are multiplied in their own precision.
    """

    def __init__(self, graph: Graph, weights: Floats, layout: tuple[Pattern, Ints] | None = None) -> None:
        self.graph, self.n, self.weights = graph, graph.n, weights
        self.pattern, self.edge_of_entry = layout or edge_pattern(graph)
        self.compiled = self.pattern.compiled
        self._values: dict[Any, Floats] = {}
        self._matrices: dict[Any, sp.csr_array] = {}

    def reweighted(self, weights: Floats) -> "Laplacian":
        """The same graph under other weights, sharing the sparsity pattern."""
        return Laplacian(self.graph, weights, (self.pattern, self.edge_of_entry))

    def __matmul__(self, x: Floats) -> Floats:
        x = _contiguous(x)
        if not self.compiled:
            return self.sparse(x.dtype) @ x
        return self.step(x, aligned(x.shape, x.dtype), 0.0, -1.0, 0.0)

    def step(self, x: Floats, previous: Floats, keep: float, gain: float, memory: float) -> Floats:
        """One fused round: overwrite `previous` with keep·x − gain·Lx + memory·previous, and return it."""
        if self.compiled and previous.flags.c_contiguous and previous.dtype == x.dtype:
            self.fused_step(x, previous, keep, gain, memory)
            return previous
        new = self @ x
        new *= -gain
        new += x if keep == 1.0 else keep * x
        if memory:
            previous *= memory
            previous += new
        else:
            previous[...] = new
        return previous

    def fused_step(self, x: Floats, out: Floats, keep: float, gain: float, memory: float) -> Floats:
        """`step` by the compiled kernel, returning the sums of out·x and of out that come with it."""
        from largecons.linalg import kernels

        if x.shape != out.shape or len(x) != self.n:  # the kernel checks no bounds
            raise ValueError(f"Expected two arrays of {self.n} rows, got shapes {x.shape} and {out.shape}.")
        values, stride, sums = self.values(x.dtype), x.size // self.n, []
        x, out = _contiguous(x).ravel(), out.ravel()
        for first, width in _column_groups(stride):
            kernel = kernels.step(x.dtype.name, width, self.pattern.scattered, width == stride)
            arguments = values, stride, x[first:], out[first:], keep, gain, memory
            sums += self.pattern.over_rows(kernel, width, *arguments)
        return np.add.reduce(sums)

    def edge_products(self, u: Floats, v: Floats) -> Floats:
        """(m,) Δₑu · Δₑv for (n, k) blocks. With u = v, a unit eigenvector, this is ∂λ/∂wₑ."""
        same = u is v
        u = _contiguous(u).reshape(self.n, -1)
        v = np.ascontiguousarray(v, u.dtype).reshape(u.shape)
        if not self.compiled:
            heads, tails = self.graph.edges.T
            across = u.take(heads, axis=0) - u.take(tails, axis=0)
            return np.einsum("ek,ek->e", across, across if same else v.take(heads, 0) - v.take(tails, 0))
        from largecons.linalg import kernels

        m, stride = self.graph.m, u.shape[1]
        products = np.zeros(m, u.dtype)
        for first, width in _column_groups(stride):
            arguments = flat_ends(self.graph), stride, u.ravel()[first:], v.ravel()[first:], products
            over_ranges(kernels.edge_products(u.dtype.name, width), m, 3 * m, *arguments)
        return products

    def values(self, dtype: Any = np.float64) -> Floats:
        """(2m,) the weight of each entry of the pattern."""
        dtype = np.dtype(dtype)
        if dtype not in self._values:
            self._values[dtype] = gather(np.asarray(self.weights, dtype), self.edge_of_entry)
        return self._values[dtype]

    @cached_property
    def diagonal(self) -> Floats:
        return self._row_sums(self.values(self._own_precision))

    @cached_property
    def signed(self) -> bool:
        return bool(self.weights.min(initial=0.0) < 0)

    @cached_property
    def norm_bound(self) -> float:
        """Gershgorin's bound on every |λ|."""
        radii = self._row_sums(np.abs(self.values(self._own_precision))) if self.signed else self.diagonal
        return float((np.abs(self.diagonal) + radii).max())

    def sparse(self, dtype: Any = np.float64) -> sp.csr_array:
        dtype = np.dtype(dtype)
        if dtype in self._matrices:
            return self._matrices[dtype]
        diagonal = sp.diags_array(self._row_sums(self.values(dtype)).astype(dtype), format="csr")
        matrix = diagonal - self.pattern.matrix(self.values(dtype))
        if not self.compiled:  # on large graphs it serves once, to set up a solver
            self._matrices[dtype] = matrix
        return matrix

    def dense(self) -> Floats:
        matrix = np.zeros((self.n, self.n))
        heads, tails = self.graph.edges.T
        matrix[heads, tails] = matrix[tails, heads] = -self.weights
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return matrix

    @property
    def _own_precision(self) -> Any:
        return np.float32 if self.weights.dtype == np.float32 else np.float64

    def _row_sums(self, values: Floats) -> Floats:
        sums, filled = np.zeros(self.n), self.graph.degrees > 0
        if len(values):
            sums[filled] = np.add.reduceat(values, self.pattern.indptr[:-1][filled])
        return sums


def _contiguous(x: Floats) -> Floats:
    return np.ascontiguousarray(x, np.float32 if x.dtype == np.float32 else np.float64)


def _column_groups(columns: int) -> Iterator[tuple[int, int]]:
    """Cover the columns with the few widths that kernels are compiled for."""
    first = 0
    for width in (16, 8, 4, 2, 1):
        while columns - first >= width:
            yield first, width
            first += width
