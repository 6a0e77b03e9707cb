"""Families without chance. A few lines of NumPy each, since igraph takes longer to load than they to run."""

import math

import numpy as np

from largecons.arrays import Ints
from largecons.graphs.assemble import assemble
from largecons.graphs.generators.recipe import Recipe, require
from largecons.graphs.graph import Graph


def grid(*, shape: list[int]) -> Recipe:
    return _lattice(shape, wrap=False)


def torus(*, shape: list[int]) -> Recipe:
    return _lattice(shape, wrap=True)


def path(*, n: int) -> Recipe:
    return _lattice([n], wrap=False)


def cycle(*, n: int) -> Recipe:
    return _lattice([n], wrap=True)


def hypercube(*, dimension: int) -> Recipe:
    require(dimension <= 64, "dimension is over the limit on nodes")
    return _lattice([2] * dimension, wrap=False)


def star(*, n: int) -> Recipe:
    """Node 0 is the hub of `n` nodes in all."""
    return _complete_bipartite(1, n - 1)


def bipartite(*, sizes: list[int]) -> Recipe:
    require(len(sizes) == 2, "sizes must be two numbers, such as 2x4")
    return _complete_bipartite(*sizes)


def complete(*, n: int) -> Recipe:
    return Recipe(n, n * (n - 1) // 2, lambda: assemble(n, np.column_stack(np.triu_indices(n, 1))))


def _complete_bipartite(left: int, right: int) -> Recipe:
    def build() -> Graph:
        heads, tails = np.indices((left, right), np.int32).reshape(2, -1)
        return assemble(left + right, np.column_stack([heads, left + tails]))

    return Recipe(left + right, left * right, build)


def _lattice(shape: list[int], wrap: bool) -> Recipe:
    shape = [side for side in shape if side > 1]
    n = math.prod(shape)

    def links_along(axis: int) -> Ints:
        nodes = np.arange(n, dtype=np.int32).reshape(math.prod(shape[:axis]), shape[axis], -1)
        pairs = np.stack([nodes, np.roll(nodes, -1, axis=1)], axis=-1)
        # Around a side of 2 the closing link would repeat the only other one.
        return (pairs if wrap and shape[axis] > 2 else pairs[:, :-1]).reshape(-1, 2)

    def build() -> Graph:
        return assemble(n, np.concatenate([np.empty((0, 2), np.int32), *map(links_along, range(len(shape)))]))

    return Recipe(n, sum(n if wrap and side > 2 else n - n // side for side in shape), build)
