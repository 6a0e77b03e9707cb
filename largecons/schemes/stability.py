"""Whether each half-step of the alternating scheme is stable alone, and the caps on z that make it so.

Off the constant vector, ‖P₋‖ = a·(μ + z)/(1 − z) and ‖P₊‖ = (μ + z)/(a·(1 + z)). With a = 1 both are below 1
exactly when μ < 1 − 2z. Balanced, both are (μ + z)/√(1 − z²), below 1 exactly when μ + z < √(1 − z²).
"""

import math
from dataclasses import dataclass

from largecons.errors import unknown_name
from largecons.schemes.base import Scheme

ROBUST = ("permanent", "resonant")

# At a cap itself the radius can be exactly 1, an oscillation that never ends.
_UNDER_THE_CAP = 0.99


@dataclass(frozen=True)
class StepStability:
    """The norms of P₋ and P₊ off the constant vector. `stable` says that both are below 1."""

    z: float
    minus_norm: float
    plus_norm: float
    stable: bool


def step_stability(scheme: Scheme) -> StepStability | None:
    """The stability of the alternating scheme's half-steps, or None for any other scheme."""
    from largecons.schemes.alternating import Alternating  # which imports z_cap

    if not isinstance(scheme, Alternating):
        return None
    reach = scheme.mu + scheme.z
    minus, plus = scheme.a * reach / (1 - scheme.z), reach / (scheme.a * (1 + scheme.z))
    return StepStability(scheme.z, minus, plus, max(minus, plus) < 1)


def z_cap(mu: float, robust: str | None, stable_steps: bool, balanced: bool = False) -> float:
    """The largest z that gives what is asked for, with a margin; 1 where nothing is asked."""
    if robust is not None and robust not in ROBUST:
        raise unknown_name("kind of robustness", robust, ROBUST)
    caps = []
    if robust == "permanent":
        caps.append(math.sqrt(0.5))
    if robust == "resonant" or (stable_steps and not balanced):
        caps.append((1 - mu) / 2)
    if stable_steps and balanced:
        caps.append((1 - mu) * (1 + mu) / (math.sqrt(2 - mu**2) + mu))  # the root of μ + z = √(1 − z²)
    return _UNDER_THE_CAP * min(caps) if caps else 1.0
