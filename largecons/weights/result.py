"""What a weight rule returns."""

from dataclasses import dataclass, field

from largecons.arrays import Floats


@dataclass(frozen=True, eq=False)
class Certificate:
    """A proof that no weights, signed or not, have a κ below `kappa_lower`.

    With V (n, k) whose columns sum to 0 and Y (n, r), in Frobenius norms,
    kappa_lower = ‖V‖² / (‖Y‖² + ½ Σₑ |‖ΔₑV‖² − ‖ΔₑY‖²|), less an allowance for rounding.
    """

    kappa_lower: float
    V: Floats = field(repr=False)
    Y: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Weighting:
    """(m,) edge weights in the graph's edge order, and what their optimiser learnt on the way.

    `solver` is "dense" or "sparse" for optimised weights. `duality_gap` is the exact solver's relative gap.
    `notes` are whole sentences for the user.
    """

    values: Floats
    rule: str
    solver: str | None = None
    certificate: Certificate | None = None
    duality_gap: float | None = None
    notes: tuple[str, ...] = ()
