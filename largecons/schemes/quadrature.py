"""The spectrum as one vector sees it: the Gauss quadrature that comes with a Lanczos run."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from largecons.arrays import Floats
from largecons.linalg.lanczos import Lanczos


class Quadrature(Lanczos):
    def rule(self, steps: int) -> tuple[Floats, Floats]:
        """Ascending nodes, and weights that sum to 1, after at least this many steps.

        They stand in for the eigenvalues and for the squared components of the unit start vector.
        """
        self.advance(steps - self.steps)
        scale = max(map(abs, self._alphas))
        nodes, vectors = eigh_tridiagonal(np.divide(self._alphas, scale), np.divide(self._betas[:-1], scale))
        return nodes * scale, vectors[0] ** 2
