"""The one record that every iterative eigensolver returns."""

from dataclasses import dataclass, field

from largecons.arrays import Floats
from largecons.errors import InputError

# The relative accuracy of λ₂ and λ_N, and the absolute accuracy of σ.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Eigenvalue:
    """An estimate with its evidence: some eigenvalue lies within `residual` of `value`.

    That it is the one asked for rests on a random start, and is no proof.
    """

    value: float
    residual: float
    converged: bool
    method: str
    matvecs: int
    vectors: Floats | None = field(default=None, repr=False)


def no_consensus() -> InputError:
    return InputError(
        "These weights cannot reach consensus: λ₂ is not above 0 in float64. Zero or tiny weights cut the "
        "network, or negative ones outweigh the rest. Correct them, or choose another weight rule."
    )
