"""Measure a Laplacian: choose the solver, and turn its estimates into outer bounds."""

import math
from contextlib import suppress

import numpy as np

from largecons.arrays import Floats
from largecons.errors import InputError, NotConverged
from largecons.linalg.eigenvalue import TOLERANCE, Eigenvalue
from largecons.linalg.laplacian import Laplacian
from largecons.spectrum.dense import dense_spectrum
from largecons.spectrum.ends import LOW_METHODS, measure_ends
from largecons.spectrum.interior import Interior, measure_sigma
from largecons.spectrum.record import Bounds, Spectrum

METHODS = ("auto", "dense", *(name for name in LOW_METHODS if name != "auto"))

# Multiply-adds allowed for σ: in passing, where 0 would serve nearly as well, and when it is asked for.
SIGMA_IN_PASSING = 3e7
SIGMA_IN_FULL = 1e10

_DENSE_NODES = 1200
# An iterative solver needs room for its block.
_FEWEST_NODES = 4


def measure(
    laplacian: Laplacian,
    method: str = "auto",
    *,
    seed: int = 0,
    sigma: bool = True,
    sigma_work: float = SIGMA_IN_PASSING,
    guess: Floats | None = None,
) -> Spectrum:
    """The spectrum of a connected graph. `guess` holds approximate lowest eigenvectors, if any are known.

    Raises NotConverged, with the partial Spectrum, unless λ₂ and λ_N reached a relative 10⁻⁶.
    """
    spectrum = None
    if method == "dense" or laplacian.n < _FEWEST_NODES:
        spectrum = dense_spectrum(laplacian)
    elif method == "auto" and suits_dense(laplacian):
        with suppress(InputError):  # a λ₂ lost in the dense solve's rounding may still be found by inversion
            spectrum = dense_spectrum(laplacian)
        spectrum = spectrum if spectrum is not None and spectrum.converged else None
    if spectrum is None:
        spectrum = _sparse_spectrum(laplacian, method, seed, sigma_work if sigma else 0.0, guess)
    if not spectrum.converged:
        raise NotConverged(
            f"The {spectrum.method} solver did not reach a relative {TOLERANCE:g} within its budget: after "
            f"{spectrum.matvecs:,} products the residuals are "
            f"{spectrum.lambda2_residual / spectrum.lambda2:.1e} "
            f"of λ₂ and {spectrum.lambda_max_residual / spectrum.lambda_max:.1e} of λ_N. "
            + (
                "Try --method auto."
                if method != "auto"
                else "Try weights of a narrower range, or another --seed."
            ),
            partial=spectrum,
        )
    return spectrum


def suits_dense(laplacian: Laplacian) -> bool:
    n = laplacian.n
    return n <= _DENSE_NODES or (n <= 4 * _DENSE_NODES and laplacian.graph.m >= n * n / 20)


def _sparse_spectrum(
    laplacian: Laplacian, method: str, seed: int, sigma_work: float, guess: Floats | None
) -> Spectrum:
    # The preconditioners work in float32, whose range is narrow. A power of two scales exactly.
    unit = 2.0 ** (16 * round(math.log2(np.abs(laplacian.weights).max() or 1.0) / 16))
    if unit != 1.0:
        laplacian = laplacian.reweighted(laplacian.weights / unit)
    rng = np.random.default_rng(seed)
    low, high = measure_ends(laplacian, method, rng, guess)
    converged, interior = low.converged and high.converged, Interior()
    if converged and sigma_work:
        interior = measure_sigma(laplacian, (low.value + high.value) / 2, method, rng, sigma_work)
    spectrum = Spectrum(
        lambda2=min(low.value, high.value),
        lambda_max=high.value,
        sigma=interior.sigma,
        sigma_lower=interior.lower,
        converged=converged,
        method=low.method,
        bounds=_outer_bounds(laplacian, low, high, interior.lower),
        lambda2_residual=low.residual,
        lambda_max_residual=high.residual,
        matvecs=low.matvecs + high.matvecs + interior.matvecs,
    )
    return spectrum.scaled(unit).of_graph(laplacian.graph)


def _outer_bounds(laplacian: Laplacian, low: Eigenvalue, high: Eigenvalue, sigma_lower: float) -> Bounds:
    """Ritz values lie inside the spectrum, so each is padded outward by several residuals."""
    hidden = min(TOLERANCE * low.value, 2e-3 * (high.value - low.value))  # by an unresolved cluster
    lower = max(low.value - max(4 * low.residual, hidden), low.value / 2)
    # Too small an upper bound makes an accelerated scheme diverge, while too large a one costs only half its
    # relative size in rounds. Where both ends coincide, a wide margin would cost the one-round answer.
    margin = min(2e-4 * high.value, 2e-3 * max(high.value - low.value, 0.0))
    padded = high.value + max(4 * high.residual, margin)
    upper = min(padded, max(laplacian.norm_bound * (1 + 1e-14), high.value))
    centre, shifted = (low.value + high.value) / 2, (lower + upper) / 2
    sigma = max(sigma_lower * centre - abs(shifted - centre), 0.0) / shifted
    return Bounds(lower, upper, sigma, False, upper < padded, sigma == 0.0)
