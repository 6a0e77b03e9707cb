"""The interface of a step schedule.

Every scheme is one recurrence, with one exchange between neighbours a round and x[−1] = x[0]:

    x[t+1] = keep[t]·x[t] − gain[t]·L x[t] + memory[t]·x[t−1]
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from largecons.arrays import Floats
from largecons.options import Options
from largecons.spectrum.record import Spectrum


@dataclass(frozen=True)
class Scheme(ABC):
    """A schedule. Its fields are floats, ints, bools or tuples of floats, and are what a design file stores."""

    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def build(cls, spectrum: Spectrum, options: Options) -> Self:
        """Design on the spectrum's outer bounds. Raises InputError with the reason where it does not apply."""

    @property
    @abstractmethod
    def rate(self) -> float:
        """The asymptotic contraction per round."""

    @abstractmethod
    def coefficients(self, rounds: int) -> Floats:
        """(rounds, 3): keep, gain and memory for each round."""

    @abstractmethod
    def bound(self, rounds: int) -> float:
        """The largest ‖x − mean‖ / ‖x₀ − mean‖ after `rounds`, over all starts, rounding included."""

    @abstractmethod
    def rounds(self, tol: float) -> int:
        """The fewest rounds whose bound is within `tol`. Raises InputError below the float64 floor."""
