"""What the experiments share: running a spec, reading its rows, and printing a table."""

import sys
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from PIL import Image

from largecons.ensemble.run import run_ensemble
from largecons.plots.figure import save_figure

SPECS = Path(__file__).parents[1] / "specs"

# A μ₂ below this counts as two-step consensus.
ZERO = 1e-9


@dataclass(frozen=True)
class Rows:
    """Some rows of a results file, with their columns as attributes."""

    path: Path
    columns: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.task)

    def where(self, chosen: Any) -> "Rows":
        return Rows(self.path, {name: column[chosen] for name, column in self.columns.items()})

    def split(self, *rules: str) -> list["Rows"]:
        """The rows of each weight rule. They are of the same graphs, in the same order."""
        return [self.where(self.weights == rule) for rule in rules]

    def spectrum(self, row: int) -> Any:
        with h5py.File(self.path) as file:
            start, end = file["spectra/offsets"][self.task[row] : self.task[row] + 2]
            return file["spectra/values"][start:end]


@dataclass(frozen=True)
class Study:
    results: Path
    figures: Path
    quick: bool

    def run_spec(self, name: str, **quick_graph: Any) -> Rows:
        """Run runners/specs/NAME.toml. A quick study takes one sample, and these graph parameters."""
        spec = tomllib.loads((SPECS / f"{name}.toml").read_text(encoding="utf-8"))
        if self.quick:
            spec |= {"samples": 1, "graph": spec["graph"] | quick_graph}
        return self.run(name, spec)

    def run(self, name: str, spec: dict[str, Any]) -> Rows:
        print(f"Running {name}", file=sys.stderr)
        run = run_ensemble(spec, self.results / f"{name}.h5")
        if not run.complete:
            raise SystemExit("Stopped. Run the same command to resume.")
        if run.failed:  # leaving them out would bias every median
            raise SystemExit(f"{run.failed} tasks failed: see `largecons report {run.output}`.")
        with h5py.File(run.output) as file:
            columns = {k: (v.asstr() if v.dtype.kind == "S" else v)[()] for k, v in file["results"].items()}
        return Rows(run.output, columns)

    def save(self, figure: Any, name: str) -> None:
        """Save a figure with a palette, which keeps it small enough for the repository."""
        path = self.figures / f"{name}.png"
        save_figure(figure, path)
        with Image.open(path) as image:
            image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def centred(spectrum: Any) -> Any:
    """The centred matrix's eigenvalues, from the Laplacian's nonzero ones in ascending order."""
    return 1 - 2 * spectrum / (spectrum[0] + spectrum[-1])


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cell(value) for value in row)} |")


def cell(value: Any) -> str:
    if isinstance(value, float):
        return "0" if abs(value) < ZERO else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)


def spread(values: Any) -> str:
    """The median, and the quartiles in brackets."""
    if not len(values):
        return "–"
    low, median, high = map(cell, np.percentile(values, [25, 50, 75]))
    return f"{median} [{low}, {high}]"
