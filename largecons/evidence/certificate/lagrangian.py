"""One iteration towards the V and Y that make `certificate_bound` large.

The bound is tight when V lies in the optimum's lowest eigenspace, Y in its highest, and every edge is as
long in one as in the other: aₑ = ‖ΔₑV‖² equals qₑ = ‖ΔₑY‖². That is a saddle point of

    ‖Y‖² − λ‖V‖² + Σₑ wₑ(aₑ − qₑ)

which is the dual programme in low-rank form, with the weights as its multipliers. Each iteration takes

    ŵₑ = clip(wₑ + ρcₑ(aₑ − qₑ)/(aₑ + qₑ), ±½),    w ← w + β(ŵ − w)

and one Nesterov step along V's gradient L(ŵ)V − λV and Y's gradient Y − L(ŵ)Y. Dividing by aₑ + qₑ gives each
edge the curvature ρcₑ whatever its length, so one step size for each node suits lengths that differ by many
orders of magnitude. V also moves as a whole, within the given eigenvectors.
With node masses d the norms are weighted by d, the clip by √(dᵢdⱼ), and cₑ by the smaller mass.

Method: the augmented Lagrangian of Burer and Monteiro, "A nonlinear programming algorithm for solving
semidefinite programs via low-rank factorization", Mathematical Programming 95 (2003).
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from largecons.arrays import TINY, Floats
from largecons.evidence.certificate.settings import SETTINGS
from largecons.evidence.certificate.start import Start
from largecons.linalg.blocks import gather, gram, over_slices, scale_rows
from largecons.linalg.laplacian import Laplacian

# From ρ to L(ŵ)V, L(ŵ)Y and Σŵ(a − q). It also moves w.
Forces = Callable[[float], tuple[Floats, Floats, float]]


class AugmentedLagrangian:
    """Moves the start's V and Y in place."""

    def __init__(self, laplacian: Laplacian, start: Start) -> None:
        graph, dtype, (scale, power) = laplacian.graph, start.V.dtype, SETTINGS.penalty
        self._masses, d = laplacian.masses, np.ones(graph.n) if laplacian.masses is None else laplacian.masses
        heads, tails = graph.edges.T
        stiffness = np.minimum(graph.degrees[heads], graph.degrees[tails]) ** power
        penalties = scale * stiffness * np.minimum(d[heads], d[tails])
        penalty = laplacian.reweighted(penalties.astype(dtype)).with_masses(None)
        caps = (np.sqrt(d[heads] * d[tails]) / 2).astype(dtype)
        self.forces = (_by_kernel if laplacian.compiled else _by_scipy)(start, penalty, caps)
        self._start, self._d, self._curvatures = start, d.astype(dtype), penalty.diagonal.astype(dtype)
        self._basis_steps = np.linalg.pinv(gram(start.basis, penalty @ start.basis), hermitian=True)
        self._basis_steps *= np.outer(start.slowness, start.slowness)
        self._velocities = np.zeros((2, *start.V.shape), dtype)

    def step(self, rho: float) -> None:
        V, Y, basis, (low, high, coupling) = self._start.V, self._start.Y, self._start.basis, self.forces(rho)
        DV, DY = scale_rows(V, self._masses), scale_rows(Y, self._masses)
        squares = over_slices(lambda rows: (np.vdot(V[rows], DV[rows]), np.vdot(Y[rows], DY[rows])), *V.shape)
        spread, top = np.array(squares, np.float64).sum(axis=0)
        eigenvalue = float((top + coupling) / spread)

        def project(rows: slice) -> Floats:
            low[rows] -= eigenvalue * DV[rows]
            return basis[rows].T @ low[rows]

        along_basis = np.sum(over_slices(project, *V.shape), axis=0, dtype=np.float64)
        basis_step = (self._basis_steps @ along_basis / (1 + 4 * rho)).astype(V.dtype)

        def advance(rows: slice) -> None:
            curvatures = self._d[rows] + 4 * rho * self._curvatures[rows]  # a bound, at each node
            sizes = np.repeat(1 / curvatures, V.shape[1]).reshape(-1, V.shape[1])
            _nesterov(V[rows], self._velocities[0, rows], sizes * low[rows] + basis[rows] @ basis_step)
            _nesterov(Y[rows], self._velocities[1, rows], sizes * (DY[rows] - high[rows]))

        over_slices(advance, *V.shape)


def _by_scipy(start: Start, penalty: Laplacian, caps: Floats) -> Forces:
    V, Y, w, graph = start.V, start.Y, start.multipliers.copy(), penalty.graph
    signs = np.tile(np.array([1, -1], V.dtype), graph.m)
    differences = sp.csr_array((signs, graph.edges.flatten(), np.arange(0, len(signs) + 1, 2)))
    sums = differences.T.copy()

    def forces(rho: float) -> tuple[Floats, Floats, float]:
        across_v, across_y = differences @ V, differences @ Y
        a, q = (np.square(block) @ np.ones(V.shape[1], V.dtype) for block in (across_v, across_y))
        estimates = np.minimum(np.maximum(w + rho * penalty.weights * (a - q) / (a + q + TINY), -caps), caps)
        w[:] += SETTINGS.multiplier_step * (estimates - w)
        sums.data[0::2], sums.data[1::2] = estimates, -estimates
        return sums @ across_v, sums @ across_y, float(estimates @ (a - q))

    return forces


def _by_kernel(start: Start, penalty: Laplacian, caps: Floats) -> Forces:
    from largecons.evidence.certificate import kernel

    V, Y, pattern = start.V, start.Y, penalty.pattern
    rows, low, high = kernel.forces(V.dtype.name, V.shape[1]), np.empty_like(V), np.empty_like(Y)
    arrays = [penalty.values(V.dtype), *(gather(x, penalty.edge_of_entry) for x in (caps, start.multipliers))]
    arrays += [block.ravel() for block in (V, Y, low, high)]

    def forces(rho: float) -> tuple[Floats, Floats, float]:
        return low, high, sum(pattern.over_rows(rows, 32, *arrays, rho, SETTINGS.multiplier_step)) / 2

    return forces


def _nesterov(point: Floats, velocity: Floats, step: Floats) -> None:
    velocity -= step
    velocity *= SETTINGS.momentum
    point += velocity
    point -= step
