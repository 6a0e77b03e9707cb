"""The one graph type: simple, undirected and immutable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largecons.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph on nodes 0 … n − 1. Build one with `as_graph` or `read_graph`.

    `edges` is (m, 2) int32 with the smaller index first, in lexicographic order. `weights` is (m,), the
    input's own weights, or None. `notes` says what was merged or dropped on the way in, and `format`
    names the file format or generator that it came from.
    """

    n: int
    edges: Ints
    names: NDArray[Any] | None = None
    weights: Floats | None = None
    notes: tuple[str, ...] = ()
    format: str | None = None

    def __post_init__(self) -> None:
        for array in (self.edges, self.names, self.weights):
            if array is not None:
                array.setflags(write=False)

    @property
    def m(self) -> int:
        return len(self.edges)

    @cached_property
    def labels(self) -> NDArray[Any]:
        """(n,) text: each node's name in the input, or its index."""
        labels = (np.arange(self.n) if self.names is None else self.names).astype(np.dtypes.StringDType())
        labels.setflags(write=False)
        return labels

    @cached_property
    def degrees(self) -> Ints:
        degrees = np.bincount(self.edges.ravel(), minlength=self.n)
        degrees.setflags(write=False)
        return degrees

    def __repr__(self) -> str:
        return f"Graph(nodes={self.n}, edges={self.m}, weighted={self.weights is not None})"
