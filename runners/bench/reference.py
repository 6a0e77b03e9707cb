"""λ₂ and λ_N far more tightly than they are asked of the solvers, with none of the library's code."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy

from largecons.arrays import Floats
from runners.bench.eigensolvers import by_shift_invert

# The relative residual. It bounds the error, which is nearer to its square.
_RESIDUAL = 1e-7
# Lanczos takes about 10√κ steps to λ₂. Graphs beyond this κ are mostly thin enough to factorise.
_FACTORISE_FROM = 3e4
_DENSE_NODES = 1500


def true_ends(L: sp.csr_array, rough_kappa: float) -> tuple[Floats, str]:
    """(λ₂, λ_N) and how they were found. `rough_kappa` only chooses the method."""
    if L.shape[0] <= _DENSE_NODES:
        return np.linalg.eigvalsh(L.toarray())[[1, -1]], "dense"
    if rough_kappa < _FACTORISE_FROM:
        return lanczos(L, [0, -1]), "Lanczos"
    return np.append(by_shift_invert(L, _RESIDUAL / 100)(), lanczos(L, [-1])), "shift-invert, Lanczos"


def lanczos(L: sp.csr_array, wanted: list[int]) -> Floats:
    """The lowest (0) or highest (−1) nonzero eigenvalues, by the plain three-term recurrence."""
    v = np.random.default_rng(1).standard_normal(L.shape[0])
    v -= v.mean()
    v /= np.linalg.norm(v)
    previous, alphas, betas, found = np.zeros_like(v), [], [0.0], {}
    while len(found) < len(wanted):
        w = daxpy(previous, L @ v, a=-betas[-1])
        alphas.append(w @ v)
        w = daxpy(v, w, a=-alphas[-1])
        w -= w.mean()
        betas.append(np.linalg.norm(w))
        if len(alphas) % 10 == 0 or betas[-1] < 1e-12:
            for end in set(wanted) - set(found):
                index = (end % len(alphas),) * 2
                value, vector = eigh_tridiagonal(alphas, betas[1:-1], select="i", select_range=index)
                if betas[-1] * abs(vector[-1, 0]) <= _RESIDUAL * value[0]:
                    found[end] = value[0]
        w /= betas[-1] or 1.0
        previous, v = v, w
    return np.array([found[end] for end in wanted])
