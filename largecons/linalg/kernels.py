"""Fused loops over CSR rows, one compiled variant for each precision and block width.

SciPy's matvec is single-threaded and leaves each vector update to another pass over memory. Here
(Lx)ᵢ = Σⱼ wᵢⱼ (xᵢ − xⱼ) is summed in differences, which needs no diagonal, is exactly 0 on constants and
keeps small eigenvalues accurate even in float32. Blocks arrive flat, `stride` elements to a row.
Importing this module imports Numba.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit, uint64

from largecons.linalg.compile import LOOK_AHEAD, STREAM_AHEAD, kernel
from largecons.linalg.lanes import load, prefetch, store, total, zeros

Kernel = Callable[..., Any]
Array = Any

_ROWS = "i8, i8, ro(u4[::1]), ro(u4[::1]), i8"


@njit(inline="always")
def _flow(
    row: int, indptr: Array, indices: Array, reach: int, values: Array,
    x: Array, stride: int, own: Array, scattered: bool,
) -> Array:  # fmt: skip
    """(Lx)[row]. The processor's own prefetcher loses track among the gathers, so the streams are asked for.

    `reach` is how far ahead of a row its neighbours lie; `own` is the row's own lanes of x.
    """
    # Unsigned indices spare Numba its test for negative ones.
    first, last, one = uint64(indptr[uint64(row)]), uint64(indptr[uint64(row + 1)]), uint64(1)
    prefetch(values, first + uint64(STREAM_AHEAD))
    prefetch(values, first + uint64(STREAM_AHEAD + 8))
    prefetch(indices, first + uint64(STREAM_AHEAD))
    prefetch(x, (row + reach) * stride)
    flow = other = zeros(own)
    # Two sums, so that an addition need not wait for the one before. With `while` or `if` in place of these
    # loops, Numba counts references to the arrays for every row, which triples the time.
    for pair in range((last - first) >> one):
        entry = first + uint64(pair) + uint64(pair)
        if scattered:
            prefetch(x, indices[entry + uint64(LOOK_AHEAD)] * stride)
            prefetch(x, indices[entry + uint64(LOOK_AHEAD) + one] * stride)
        flow = flow + values[entry] * (own - load(x, indices[entry] * stride, own))
        other = other + values[entry + one] * (own - load(x, indices[entry + one] * stride, own))
    for _ in range((last - first) & one):
        if scattered:
            prefetch(x, indices[last - one + uint64(LOOK_AHEAD)] * stride)
        flow = flow + values[last - one] * (own - load(x, indices[last - one] * stride, own))
    return flow + other


@cache
def step(real: str, width: int, scattered: bool, whole_rows: bool) -> Kernel:
    """out ← keep·x − gain·Lx + memory·out. Returns the sums of out·x and of out.

    With `whole_rows` the stride is the constant `width`, which saves a multiplication for each entry.
    """
    block = f"{real}[::1]"

    @kernel(
        f"UniTuple(f8, 2)({_ROWS}, ro({block}), i8, ro({block}), {block}, f8, f8, f8)",
        f"_{real}x{width}_{scattered}_{whole_rows}",
    )
    def rows(
        start: int, stop: int, indptr: Array, indices: Array, reach: int, values: Array, stride: int,
        x: Array, out: Array, keep: float, gain: float, memory: float,
    ) -> tuple[float, float]:  # fmt: skip
        products = sums = zeros(load(x, 0, width))
        spacing = width if whole_rows else stride
        for row in range(start, stop):
            own = load(x, row * spacing, width)
            prefetch(out, (row + 128) * spacing)
            new = keep * own - gain * _flow(row, indptr, indices, reach, values, x, spacing, own, scattered)
            if memory != 0.0:
                new = new + memory * load(out, row * spacing, width)
            store(out, row * spacing, new)
            products, sums = products + new * own, sums + new
        return total(products), total(sums)

    return rows


@cache
def relax(width: int) -> Kernel:
    """out ← keep·x + scaleᵢ·(b − Lx), in float32: a Jacobi sweep, or a scaled residual."""

    @kernel(f"void({_ROWS}, ro(f4[::1]), ro(f4[::1]), ro(f4[::1]), ro(f4[::1]), f4[::1], f4)", f"_{width}")
    def rows(
        start: int, stop: int, indptr: Array, indices: Array, reach: int, values: Array,
        scale: Array, b: Array, x: Array, out: Array, keep: float,
    ) -> None:  # fmt: skip
        for row in range(start, stop):
            own = load(x, row * width, width)
            prefetch(b, (row + 128) * width)
            prefetch(out, (row + 128) * width)
            flow = _flow(row, indptr, indices, reach, values, x, width, own, False)
            store(out, row * width, keep * own + scale[row] * (load(b, row * width, width) - flow))

    return rows


@cache
def transfer(width: int) -> Kernel:
    """out ← out + Ax for any CSR matrix A, in float32."""

    @kernel(f"void({_ROWS}, ro(f4[::1]), ro(f4[::1]), f4[::1])", f"_{width}")
    def rows(
        start: int, stop: int, indptr: Array, indices: Array, reach: int, values: Array, x: Array, out: Array
    ) -> None:
        for row in range(start, stop):
            prefetch(values, indptr[row] + STREAM_AHEAD)
            prefetch(indices, indptr[row] + STREAM_AHEAD)
            prefetch(out, (row + 128) * width)
            sums = load(out, row * width, width)
            for entry in range(indptr[row], indptr[row + 1]):
                sums = sums + values[entry] * load(x, indices[entry] * width, width)
            store(out, row * width, sums)

    return rows


@cache
def edge_products(real: str, width: int) -> Kernel:
    """outₑ ← outₑ + Δₑu · Δₑv."""
    block = f"{real}[::1]"

    @kernel(f"void(i8, i8, ro(u4[::1]), i8, ro({block}), ro({block}), {block})", f"_{real}x{width}")
    def edges(start: int, stop: int, ends: Array, stride: int, u: Array, v: Array, out: Array) -> None:
        for edge in range(start, stop):
            early = ends[2 * min(edge + 2 * LOOK_AHEAD, stop - 1) + 1] * stride
            prefetch(u, early)
            prefetch(v, early)
            head, tail = ends[2 * edge] * stride, ends[2 * edge + 1] * stride
            across_u = load(u, head, width) - load(u, tail, width)
            out[edge] += total(across_u * (load(v, head, width) - load(v, tail, width)))

    return edges


@cache
def orthogonalise(real: str) -> Kernel:
    """w ← w − along·v − mean. Returns ‖w‖² and the sum of w."""

    @kernel(f"UniTuple(f8, 2)(i8, i8, {real}[::1], ro({real}[::1]), f8, f8)", f"_{real}")
    def rows(start: int, stop: int, w: Array, v: Array, along: float, mean: float) -> tuple[float, float]:
        w, v = w[start:stop], v[start:stop]
        square = sum_ = 0.0
        for row in range(len(w)):
            w[row] -= along * v[row] + mean
            square += w[row] * w[row]
            sum_ += w[row]
        return square, sum_

    return rows


@kernel("void(ro(u4[::1]), u4[::1], u4[::1], u4[::1])")
def fill_rows(ends: Array, cursor: Array, indices: Array, edge_of: Array) -> None:
    """Enter each edge in the rows of both its ends; `cursor` starts as each row's first entry."""
    last = len(ends) - 1
    for half in range(len(ends)):
        early = cursor[ends[min(half + LOOK_AHEAD, last)]]
        prefetch(indices, early)
        prefetch(edge_of, early)
        entry = cursor[ends[half]]
        cursor[ends[half]] = entry + 1
        indices[entry], edge_of[entry] = ends[half ^ 1], half >> 1


@kernel("i8(ro(u4[::1]), ro(u4[::1]), i8, i4[::1], i4[::1])")
def breadth_first(indptr: Array, indices: Array, root: int, order: Array, depth: Array) -> int:
    """Fill `order`, and `depth` (−1 on entry), from `root`. Returns the number of nodes reached."""
    order[0], depth[root] = root, 0
    visited, reached = 0, 1
    while visited < reached:
        prefetch(indptr, order[min(visited + 16, reached - 1)])
        prefetch(indices, indptr[order[min(visited + 8, reached - 1)]])
        node = order[visited]
        for entry in range(indptr[node], indptr[node + 1]):
            if depth[indices[entry]] < 0:
                order[reached], depth[indices[entry]] = indices[entry], depth[node] + 1
                reached += 1
        visited += 1
    return reached


@kernel("void(ro(u4[::1]), ro(u4[::1]), ro(u4[::1]), ro(i4[::1]), ro(i4[::1]), i8[::1], i4[:, ::1], i4[::1])")
def renumber_edges(
    indptr: Array, indices: Array, edge_of: Array, order: Array, rank: Array,
    cursor: Array, edges: Array, origin: Array,
) -> None:  # fmt: skip
    """List the edges under their new numbers in lexicographic order, each with its old index.

    Tails are visited in ascending order, so each head's edges come out sorted without a sort.
    """
    last = len(order) - 1
    for tail in range(len(order)):
        prefetch(indptr, order[min(tail + 16, last)])
        early = indptr[order[min(tail + 8, last)]]
        prefetch(indices, early)
        prefetch(edge_of, early)
        for entry in range(indptr[order[tail]], indptr[order[tail] + 1]):
            head = rank[indices[entry]]
            if head < tail:
                edge = cursor[head]
                cursor[head] = edge + 1
                edges[edge, 0], edges[edge, 1], origin[edge] = head, tail, edge_of[entry]


@kernel("void(ro(u4[::1]), ro(i4[::1]), i8[::1])")
def count_heads(ends: Array, rank: Array, counts: Array) -> None:
    """Count, for each new number, the edges whose smaller end it is."""
    for half in range(0, len(ends), 2):
        counts[min(rank[ends[half]], rank[ends[half + 1]])] += 1
