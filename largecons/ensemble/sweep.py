"""The combinations of one table of a spec, computed from their index and never listed."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largecons.arrays import Ints


@dataclass(frozen=True)
class Sweep:
    """The values of each parameter. Combinations count as digits do: the last parameter changes fastest."""

    axes: Mapping[str, tuple[Any, ...]]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __getitem__(self, index: int) -> dict[str, Any]:
        return {name: self.axes[name][position] for name, position in self._positions(index)}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values()))

    def columns(self, indices: Ints) -> dict[str, NDArray[Any]]:
        """Each parameter's value in the combinations `indices`."""
        return {name: _as_column(self.axes[name])[positions] for name, positions in self._positions(indices)}

    def table(self) -> dict[str, Any]:
        """The sweep as a spec would write it."""
        return {name: values[0] if len(values) == 1 else list(values) for name, values in self.axes.items()}

    def _positions(self, index: Any) -> Iterator[tuple[str, Any]]:
        stride = self.size
        for name, values in self.axes.items():
            stride //= len(values)
            yield name, index // stride % len(values)


def canonical(value: Any) -> str:
    """Text that is the same for equal values, whatever the order of keys and whether 20 is written 20.0."""
    return json.dumps(json.loads(json.dumps(value), parse_float=_whole_or_float), sort_keys=True)


def _whole_or_float(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number


def _as_column(values: tuple[Any, ...]) -> NDArray[Any]:
    if all(isinstance(value, int) for value in values):
        return np.array(values, np.int64)
    if set(map(type, values)) - {type(None)} in ({int}, {float}, {int, float}):
        return np.array(values, np.float64)  # None becomes NaN
    return np.array([_as_text(value).encode(errors="backslashreplace") for value in values])


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return "x".join(map(str, value))
    return "none" if value is None else str(value)
