"""The edges' part of an iteration of `AugmentedLagrangian`, as one loop over CSR rows.

It fetches each neighbour once. The general kernels would do so twice, and take three times as long at 10⁶.
Importing this module imports Numba.
"""

from functools import cache

import numpy as np

from largecons.arrays import TINY
from largecons.linalg.compile import LOOK_AHEAD, STREAM_AHEAD, kernel
from largecons.linalg.kernels import Array, Kernel
from largecons.linalg.lanes import load, prefetch, store, total, zeros


@cache
def forces(real: str, rank: int) -> Kernel:
    """low ← L(ŵ)V and high ← L(ŵ)Y. It moves w, and returns twice Σŵ(a − q).

    Each end of an edge has its own copy of c, the clip and w, so threads share nothing.
    """
    block, tiny = f"{real}[::1]", np.dtype(real).type(TINY)

    @kernel(
        f"f8(i8, i8, ro(u4[::1]), ro(u4[::1]), i8, ro({block}), ro({block}), {block}, "
        f"ro({block}), ro({block}), {block}, {block}, {real}, {real})",
        f"_{real}x{rank}",
    )
    def rows(
        start: int, stop: int, indptr: Array, indices: Array, reach: int, penalties: Array, caps: Array,
        w: Array, V: Array, Y: Array, low: Array, high: Array, rho: float, beta: float,
    ) -> float:  # fmt: skip
        coupling = 0.0
        for row in range(start, stop):
            own_v, own_y = load(V, row * rank, rank), load(Y, row * rank, rank)
            on_v = on_y = zeros(own_v)
            prefetch(indices, indptr[row] + STREAM_AHEAD)
            prefetch(penalties, indptr[row] + STREAM_AHEAD)
            prefetch(caps, indptr[row] + STREAM_AHEAD)
            prefetch(w, indptr[row] + STREAM_AHEAD)
            for entry in range(indptr[row], indptr[row + 1]):
                early, other = indices[entry + LOOK_AHEAD] * rank, indices[entry] * rank
                prefetch(V, early)
                prefetch(Y, early)
                across_v, across_y = own_v - load(V, other, rank), own_y - load(Y, other, rank)
                a, q = total(across_v * across_v), total(across_y * across_y)
                estimate = w[entry] + rho * penalties[entry] * (a - q) / (a + q + tiny)
                estimate = min(max(estimate, -caps[entry]), caps[entry])
                w[entry] += beta * (estimate - w[entry])
                on_v, on_y = on_v + estimate * across_v, on_y + estimate * across_y
                coupling += estimate * (a - q)
            store(low, row * rank, on_v)
            store(high, row * rank, on_y)
        return coupling

    return rows
