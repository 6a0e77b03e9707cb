"""Choose an eigensolver from the graph."""

from largecons.linalg.laplacian import Laplacian
from largecons.spectrum.dense import dense_spectrum
from largecons.spectrum.record import Spectrum


def measure(laplacian: Laplacian, method: str = "auto", *, seed: int = 0, sigma: bool = True) -> Spectrum:
    return dense_spectrum(laplacian)
