"""Graph families by name. A family is a function whose typed keywords are its parameters."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from largecons.errors import InputError, unknown_name
from largecons.graphs.generators import fixed, sampled
from largecons.graphs.generators.recipe import Recipe, require
from largecons.graphs.graph import Graph
from largecons.limits import check_size

FAMILIES: dict[str, Callable[..., Recipe]] = {
    "er": sampled.er,
    "geometric": sampled.geometric,
    "regular": sampled.regular,
    "ba": sampled.ba,
    "ws": sampled.ws,
    "sbm": sampled.sbm,
    "grid": fixed.grid,
    "torus": fixed.torus,
    "path": fixed.path,
    "cycle": fixed.cycle,
    "star": fixed.star,
    "complete": fixed.complete,
    "bipartite": fixed.bipartite,
    "hypercube": fixed.hypercube,
}

_ALIASES = {
    "erdos-renyi": "er",
    "random-geometric": "geometric",
    "rgg": "geometric",
    "random-regular": "regular",
    "barabasi-albert": "ba",
    "watts-strogatz": "ws",
    "block-model": "sbm",
    "stochastic-block-model": "sbm",
    "lattice": "grid",
    "ring": "cycle",
    "complete-bipartite": "bipartite",
}
_LONGEST_LIST = 1000


def generate(family: str, /, **parameters: Any) -> Graph:
    graph = _recipe(family, parameters).build()
    return replace(graph, format=f"generator {family_name(family)}")


def check_parameters(family: str, parameters: Mapping[str, Any]) -> None:
    """Raise whatever `generate` would refuse, and generate nothing."""
    _recipe(family, parameters)


def family_parameters(family: str) -> tuple[str, ...]:
    """The names that a family takes, with `seed` if it is random."""
    return tuple(inspect.signature(FAMILIES[family_name(family)]).parameters)


def family_name(family: str) -> str:
    """The key of FAMILIES for a name or its long form."""
    name = str(family).strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in FAMILIES:
        raise unknown_name("graph family", family, FAMILIES)
    return name


def is_generator(text: str) -> bool:
    """Whether `text` has the form family:name=value, or is a botched try at it."""
    family, colon, rest = text.partition(":")
    known = family.lower() in FAMILIES or family.lower() in _ALIASES
    return known or bool(colon and "=" in rest and re.fullmatch(r"[\w-]{2,}", family) and "/" not in rest)


def from_string(text: str) -> Graph:
    """The graph of a string such as `er:n=20,m=96,seed=1` or `grid:shape=10x10`."""
    family, _, rest = text.partition(":")
    names = family_parameters(family)
    parameters: dict[str, Any] = {}
    for item in filter(str.strip, rest.split(",")):
        name, equals, value = (part.strip() for part in item.lower().partition("="))
        if not equals or name in parameters:
            raise InputError(
                f"Cannot read {item!r} in the generator {text!r}. "
                f"Write each parameter once, as name=value; {family} takes {', '.join(names)}."
            )
        parameters[name] = value
    return generate(family, **parameters)


def _recipe(family: str, parameters: Mapping[str, Any]) -> Recipe:
    family = family_name(family)
    declared = inspect.signature(FAMILIES[family]).parameters
    for name in parameters:
        if name not in declared and name != "seed":  # a seed does no harm where nothing is drawn
            raise unknown_name(f"{family} parameter", name, declared)
    try:
        missing = [name for name, p in declared.items() if p.default is p.empty and name not in parameters]
        require(not missing, f"give {' and '.join(missing)}")
        typed = {k: _typed(k, v, declared[k].annotation) for k, v in parameters.items() if k in declared}
        check_size(typed.get("n", 1))
        recipe = FAMILIES[family](**typed)
        check_size(recipe.nodes, recipe.edges)
    except InputError as error:
        raise InputError(f"Generator {family} ({', '.join(declared)}): {error}") from None
    return recipe


def _typed(name: str, value: Any, annotation: Any) -> Any:
    """`value`, which may be text, as the type that its family declares."""
    if annotation == list[int]:
        items = re.split("[x×]", value) if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple | np.ndarray) else [items]
        require(0 < len(items) <= _LONGEST_LIST, f"{name} must list from 1 to {_LONGEST_LIST} numbers")
        sizes = [_whole(name, item, least=1) for item in items]
        check_size(max(sizes))
        return sizes
    if annotation in (int, int | None):
        return _whole(name, value, least=1 if name == "n" else 0)
    number = _number(value)
    require(0 <= number < 1e300, f"{name} must be a number from 0 up, not {value!r}")
    return float(number)


def _whole(name: str, value: Any, least: int) -> int:
    number = _number(value)
    whole = least <= number < math.inf and number == int(number)
    require(whole, f"{name} must be a whole number from {least} up, not {value!r}")
    return int(number)


def _number(value: Any) -> Any:
    """The number that `value` is or spells, or NaN."""
    if isinstance(value, str):
        try:
            return int(value) if value.isdecimal() else float(value)
        except ValueError:
            return math.nan
    return value if isinstance(value, Real) and not isinstance(value, bool) else math.nan
