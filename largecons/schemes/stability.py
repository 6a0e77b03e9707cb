"""Whether each half-step of the alternating scheme is stable alone.

Off the constant vector, ‖P₋‖ = a·(μ + z)/(1 − z) and ‖P₊‖ = (μ + z)/(a·(1 + z)). With a = 1 both are below 1
exactly when μ < 1 − 2z. Balanced, both are (μ + z)/√(1 − z²), below 1 exactly when μ + z < √(1 − z²).
"""

from dataclasses import dataclass

from largecons.schemes.alternating import Alternating
from largecons.schemes.base import Scheme


@dataclass(frozen=True)
class StepStability:
    """The norms of P₋ and P₊ off the constant vector. `stable` says that both are below 1."""

    z: float
    minus_norm: float
    plus_norm: float
    stable: bool


def step_stability(scheme: Scheme) -> StepStability | None:
    """The stability of the alternating scheme's half-steps, or None for any other scheme."""
    if not isinstance(scheme, Alternating):
        return None
    reach = scheme.mu + scheme.z
    minus, plus = scheme.a * reach / (1 - scheme.z), reach / (scheme.a * (1 + scheme.z))
    return StepStability(scheme.z, minus, plus, max(minus, plus) < 1)
