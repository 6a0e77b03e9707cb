"""The whole spectrum by one dense solve."""

import numpy as np
import scipy.linalg

from largecons.arrays import EPS
from largecons.errors import InputError
from largecons.linalg.laplacian import Laplacian
from largecons.spectrum.record import Bounds, Spectrum


def dense_spectrum(laplacian: Laplacian) -> Spectrum:
    if laplacian.n == 1:
        return Spectrum(1.0, 1.0, 0.0, 0.0, True, "dense", Bounds(1.0, 1.0), eigenvalues=np.empty(0))
    matrix = laplacian.dense()
    norm = float(np.abs(matrix).sum(axis=1).max())
    values = scipy.linalg.eigvalsh(matrix + 2 * norm / laplacian.n)[:-1]
    error = 8 * EPS * norm * laplacian.n**0.5
    low, high = float(values[0]), float(values[-1])
    if low <= 2 * error:
        raise InputError("These weights do not give consensus.")
    sigma = float(np.abs(1 - 2 * values / (low + high)).min())
    sigma_lower = max(sigma - 2 * error / (low + high), 0.0)
    bounds = Bounds(low - error, high + error, sigma_lower, True, True, True)
    return Spectrum(low, high, sigma, sigma_lower, True, "dense", bounds, error, error, 0, values, error)
