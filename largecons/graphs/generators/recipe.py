"""What a family returns: a graph's size, known at no cost, and the means to build it."""

from collections.abc import Callable
from dataclasses import dataclass

from largecons.errors import InputError
from largecons.graphs.graph import Graph


@dataclass(frozen=True)
class Recipe:
    nodes: int
    edges: float  # the expected number, where it is random
    build: Callable[[], Graph]


def require(condition: bool, rule: str) -> None:
    if not condition:
        raise InputError(f"{rule}.")


def require_one_of(**alternatives: object) -> None:
    given = [name for name, value in alternatives.items() if value is not None]
    require(len(given) == 1, f"give exactly one of {', '.join(alternatives)}")
