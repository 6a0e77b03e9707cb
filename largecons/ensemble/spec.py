"""A checked spec, and its tasks.

Tasks count through graph combinations, then samples, then design combinations. Seeds come from the values of
the graph's parameters, so neither the ranks, the design options nor a longer sweep change a graph.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from largecons.arrays import Ints
from largecons.atomic import PathLike
from largecons.ensemble.columns import MEASURED, Columns
from largecons.ensemble.files import GraphFile
from largecons.ensemble.sweep import Sweep, canonical

SpecLike = PathLike | Mapping[str, Any]

_GRAPH_STREAM, _DESIGN_STREAM = 0, 1


@dataclass(frozen=True)
class Spec:
    """Build one with `read_spec`. `family` is None where `graphs` sweeps `file` over the names in `files`."""

    seed: int
    samples: int
    store: tuple[str, ...]
    diameter: bool | None
    family: str | None
    files: Mapping[str, GraphFile]
    disconnected: str
    graphs: Sweep
    designs: Sweep

    @property
    def tasks(self) -> int:
        return self.graphs.size * self.samples * self.designs.size

    @property
    def swept(self) -> list[str]:
        """The columns of the parameters that take several values. Seeds only repeat an experiment."""
        axes = {self._graph_column(name): values for name, values in self.graphs.axes.items()}
        axes |= self.designs.axes
        return [name for name, values in axes.items() if len(values) > 1 and name not in MEASURED]

    def position(self, task: Any) -> tuple[Any, Any, Any]:
        """The graph combination, sample and design combination of a task, or of an array of them."""
        drawn, design = divmod(task, self.designs.size)
        return (*divmod(drawn, self.samples), design)

    def graph_seed(self, task: int, redraws: int) -> int:
        parameters = self.graphs[self.position(task)[0]]
        if "seed" in parameters and not redraws:
            return parameters["seed"]
        return self._derived_seed(task, _GRAPH_STREAM, redraws)

    def options(self, task: int) -> dict[str, Any]:
        """The keywords of `planner.design`. Rounding depends on the threads, so they are never left open."""
        options = self.designs[self.position(task)[2]]
        seed = options["seed"] if "seed" in options else self._derived_seed(task, _DESIGN_STREAM)
        return options | {"seed": seed, "threads": options.get("threads") or 1}

    def parameter_columns(self, tasks: Ints) -> Columns:
        graph, sample, design = self.position(tasks)
        columns = {"task": tasks, "sample": sample}
        columns |= {self._graph_column(name): values for name, values in self.graphs.columns(graph).items()}
        return columns | self.designs.columns(design)

    def table(self) -> dict[str, Any]:
        """The spec with its defaults and files spelt out. `read_spec` takes it back."""
        graph = self.graphs.table() | {"disconnected": self.disconnected}
        if self.family is None:
            del graph["file"]
        graph |= {"family": self.family} if self.family else {"files": list(self.files)}
        top = {"seed": self.seed, "samples": self.samples, "store": self.store, "diameter": self.diameter}
        return top | {"graph": graph, "design": self.designs.table()}

    def _graph_column(self, name: str) -> str:
        return f"graph_{name}" if name in self.designs.axes or name in MEASURED else name

    def _derived_seed(self, task: int, *stream: int) -> int:
        graph, sample, _ = self.position(task)
        parameters = self.graphs[graph]
        source = [self.family, parameters] if self.family else self.files[parameters["file"]].digest
        key = int.from_bytes(hashlib.sha256(canonical(source).encode()).digest()[:16])
        sequence = np.random.SeedSequence(self.seed, spawn_key=(key, sample, *stream))
        # 53 bits survive a tool that reads every number as a float.
        return int(sequence.generate_state(1, np.uint64)[0]) >> 11
