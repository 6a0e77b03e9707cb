"""Array type names. Shapes are given in docstrings: n nodes, m edges, k columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]

EPS = float(np.finfo(np.float64).eps)
