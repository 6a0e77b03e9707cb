"""Components, diameter and bridges. Components come from SciPy, which loads faster than igraph."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from largecons.arrays import Ints
from largecons.errors import InputError
from largecons.graphs.assemble import counted
from largecons.graphs.graph import Graph

_SIZES_SHOWN = 8


def adjacency(graph: Graph) -> sp.csr_array:
    """The symmetric (n, n) matrix with 1.0 for each link."""
    upper = _upper_triangle(graph)
    return (upper + upper.T).tocsr()


def to_igraph(graph: Graph) -> Any:
    """The bare igraph graph, with nodes and edges in the same order."""
    import igraph

    return igraph.Graph(n=graph.n, edges=graph.edges)


def component_sizes(graph: Graph) -> Ints:
    """Nodes in each component, largest first."""
    return np.sort(np.bincount(_membership(graph)))[::-1]


def describe_sizes(sizes: Ints) -> str:
    shown = ", ".join(str(size) for size in sizes[:_SIZES_SHOWN])
    return shown + (f" and {len(sizes) - _SIZES_SHOWN:,} more" if len(sizes) > _SIZES_SHOWN else "")


def require_connected(graph: Graph) -> None:
    sizes = component_sizes(graph)
    if len(sizes) > 1:
        raise InputError(
            f"The graph is disconnected, so it has no consensus: {len(sizes):,} components, of sizes "
            f"{describe_sizes(sizes)}. Use --largest-component to keep the largest."
        )


def largest_component(graph: Graph) -> Graph:
    """The largest component (the first of equals), with its nodes' order, labels and weights."""
    membership = _membership(graph)
    sizes = np.bincount(membership)
    if len(sizes) == 1:
        return graph
    kept = membership == sizes.argmax()
    links = kept[graph.edges[:, 0]]
    n = int(sizes.max())
    note = f"Kept the largest of {len(sizes):,} components: {n:,} of {counted(graph.n, 'node')}."
    return replace(
        graph,
        n=n,
        edges=(np.cumsum(kept, dtype=np.int32) - 1)[graph.edges[links]],
        names=np.flatnonzero(kept) if graph.names is None else graph.names[kept],
        weights=None if graph.weights is None else graph.weights[links],
        notes=(*graph.notes, note),
    )


def diameter(graph: Graph) -> int:
    """The most hops between two connected nodes. It costs a search from every node."""
    return int(to_igraph(graph).diameter(directed=False))


def bridges(graph: Graph) -> Ints:
    """Ascending indices of the edges whose loss would split the graph."""
    return np.sort(np.array(to_igraph(graph).bridges(), np.int64))


def _upper_triangle(graph: Graph) -> sp.csr_array:
    # The edges are sorted, so they are already in CSR order.
    starts = np.zeros(graph.n + 1, np.int32)
    np.cumsum(np.bincount(graph.edges[:, 0], minlength=graph.n), out=starts[1:])
    return sp.csr_array((np.ones(graph.m), graph.edges[:, 1].copy(), starts), shape=(graph.n, graph.n))


def _membership(graph: Graph) -> Ints:
    return connected_components(_upper_triangle(graph), directed=False)[1]
