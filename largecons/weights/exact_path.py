"""A primal-dual interior-point method: the HKM direction with Mehrotra's predictor and corrector.

With Z = S⁻¹, the Schur matrix M and the programme's adjoint A*, each direction solves

    M dy = e_g + A*(T),    dX = sym(T − X dS Z) − X

for T = 0 (the predictor) and then for T = (σμI − dX dS)Z. S and s are recomputed from y, so every iterate is
feasible. General solvers treat each edge as a full matrix, or stop at first order, and are far slower.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from largecons.arrays import EPS, Floats
from largecons.budget import Budget
from largecons.weights.exact_program import Program

_MAX_ITERATIONS = 80
_PATIENCE = 4
# Step lengths are searched on this ladder by trial factorisations, each a tenth of an eigensolve's cost.
_LADDER = (
    *(0.3 * 0.6 ** np.arange(24, 0, -1)),
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.78,
    0.85,
    0.9,
    0.95,
    0.98,
    1.0,
    1.03,
    1.12,
)
STATS = {"it": 0}


@dataclass
class Bracket:
    """The best feasible y and the best dual so far. The optimal g lies between y[-1] and `upper`."""

    y: Floats
    X: Floats
    upper: float
    stopped: bool = False

    @property
    def gap(self) -> float:
        return (self.upper - self.y[-1]) / self.upper


class _Point(NamedTuple):
    y: Floats
    S: Floats
    s: Floats
    X: Floats
    x: Floats


def follow_path(program: Program, y: Floats, tolerance: float, budget: Budget) -> Bracket:
    """From a strictly feasible y, narrow the bracket to a relative `tolerance`, or as far as rounding allows."""
    n = program.n
    best = Bracket(y, np.broadcast_to(np.eye(n), (2, n, n)), 1.0, stopped=True)
    with budget.interruptible():
        point, schur = _start(program, y), np.zeros((program.m + 1, program.m + 1))
        idle = 0
        for _ in range(_MAX_ITERATIONS):
            if budget.exhausted():
                return best
            try:
                point = _iterate(program, point, schur)
            except np.linalg.LinAlgError:
                break
            STATS["it"] += 1
            before = best.gap
            _record(best, point, program.upper_bound(point.X, point.x))
            idle = idle + 1 if 0.9 * before < best.gap < 1e-4 else 0
            if best.gap <= tolerance or idle == _PATIENCE:
                break
            done = max(np.log(best.gap) / np.log(tolerance), 0.0)
            budget.report(
                "Solving exactly", float(done), kappa=float(2 / best.y[-1] - 1) if best.y[-1] > 0 else None
            )
        best.stopped = False
    return best


def _record(best: Bracket, point: _Point, upper: float) -> None:
    if point.y[-1] > best.y[-1]:
        best.y = point.y
    if upper < best.upper:
        best.X, best.upper = point.X, upper


def _start(program: Program, y: Floats) -> _Point:
    """The perfectly centred dual, X = μS⁻¹, scaled to the trace that feasibility asks for."""
    S, s = program.blocks(y), program.slacks(y)
    Z = _inverses(S)
    mu = 1 / Z.trace(0, 1, 2).sum()
    return _Point(y, S, s, mu * Z, mu / s)


def _iterate(program: Program, point: _Point, schur: Floats) -> _Point:
    y, S, s, X, x = point
    Z, ratios = _inverses(S), x / s
    factor = _factorise(program, X, Z, ratios, schur)
    objective = np.zeros(len(y))
    objective[-1] = 1
    products = np.vdot(X, S) + x @ s

    dy = dpotrs(factor, objective)[0]
    dS, ds = program.block_change(dy), program.slack_change(dy)
    dS_Z = program.times(dS, Z)
    dX, dx = _symmetric(X @ dS_Z, -1.0) - X, -x - ratios * ds
    primal, dual = min(_reach(S, dS, s, ds), 1.0), min(_reach(X, dX, x, dx), 1.0)
    predicted = np.vdot(X + dual * dX, S + primal * dS) + (x + dual * dx) @ (s + primal * ds)
    shortest = min(primal, dual)
    centring = min(max(predicted / products, 0.0), 1.0) ** max(1.0, 3 * shortest**2)
    mu = centring * products / (2 * program.n + len(s))

    T, t = mu * Z - dX @ dS_Z, (mu - dx * ds) / s
    dy = dpotrs(factor, objective + program.adjoint(T, t))[0]
    dS, ds = program.block_change(dy), program.slack_change(dy)
    T -= X @ program.times(dS, Z)
    dX, dx = _symmetric(T, 1.0) - X, t - x - ratios * ds
    margin = 0.9 + 0.09 * shortest
    primal, dual = min(margin * _reach(S, dS, s, ds), 1.0), min(margin * _reach(X, dX, x, dx), 1.0)
    y = y + primal * dy
    return _Point(y, program.blocks(y), program.slacks(y), X + dual * dX, x + dual * dx)


def _symmetric(blocks: Floats, sign: float) -> Floats:
    doubled = blocks + blocks.mT
    doubled *= sign / 2
    return doubled


def _inverses(S: Floats) -> Floats:
    Z = np.empty_like(S)
    for block in range(2):
        factor, failed = dpotrf(S[block].T, lower=1)
        if failed:
            raise np.linalg.LinAlgError
        root = dtrtri(factor, lower=1, overwrite_c=1)[0]
        np.matmul(root.T, root, out=Z[block])
    return Z


def _factorise(program: Program, X: Floats, Z: Floats, ratios: Floats, schur: Floats) -> Floats:
    """M's Cholesky factor, in place. Near an optimum that is not unique M turns singular, and is shifted."""
    for shift in (0.0, 1e2, 1e4, 1e6):
        program.schur(X, Z, ratios, schur)
        if shift:
            schur.ravel()[:: len(schur) + 1] *= 1 + shift * EPS
        factor, failed = dpotrf(schur.T, clean=0, overwrite_a=1)
        if not failed and np.isfinite(factor[-1, -1]):
            return factor
    raise np.linalg.LinAlgError


def _reach(blocks: Floats, change: Floats, slacks: Floats, slack_change: Floats) -> float:
    """The longest step on the ladder that keeps both blocks positive definite, cut where a slack reaches 0."""
    limit = 1 / max(-(slack_change / slacks).min(), 0.5) if len(slacks) else 2.0
    rungs = min(bisect_left(_LADDER, limit) + 1, len(_LADDER))
    for block in range(2):
        rungs = _rungs_inside(blocks[block], change[block], rungs)
    if rungs == 0:
        raise np.linalg.LinAlgError
    return min(_LADDER[rungs - 1], limit)


def _rungs_inside(matrix: Floats, change: Floats, rungs: int) -> int:
    """How many of the lowest `rungs` steps keep `matrix` positive definite. Most are long: start at the top."""
    inside, outside, stride = 0, rungs + 1, 1
    while outside - inside > 1:
        trial = max(outside - stride, (inside + outside) // 2)
        moved = _LADDER[trial - 1] * change
        moved += matrix
        if dpotrf(moved.T, 1, 0, 1)[1]:
            outside, stride = trial, 4
        else:
            inside = trial
    return inside
