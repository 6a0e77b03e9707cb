"""`largecons info`."""

from collections.abc import Callable
from typing import Any

import click
import numpy as np

from largecons.cli.graph_input import graph_options
from largecons.cli.output import json_option, print_json, print_notes, say
from largecons.graphs.graph import Graph
from largecons.graphs.structure import component_sizes, describe_sizes

_LABELS_SHOWN = 5
_SIZES_IN_JSON = 100


@click.command("info")
@graph_options
@json_option
def command(read: Callable[[], Graph], as_json: bool) -> None:
    """Say what was read from GRAPH, and how.

    GRAPH is a file, - for standard input, or a generator such as er:n=20,m=96,seed=1.
    """
    graph = read()
    sizes = component_sizes(graph)
    record = {
        "format": graph.format,
        "nodes": graph.n,
        "edges": graph.m,
        "components": len(sizes),
        "component_sizes": sizes[:_SIZES_IN_JSON],
        "isolated": int((graph.degrees == 0).sum()),
        "degree": {"min": graph.degrees.min(), "mean": 2 * graph.m / graph.n, "max": graph.degrees.max()},
        "weights": _weight_range(graph),
        "first_labels": _first_labels(graph),
        "notes": graph.notes,
    }
    print_notes(graph.notes)
    if as_json:
        print_json(record)
    else:
        _print_text(record, describe_sizes(sizes))


def _weight_range(graph: Graph) -> dict[str, Any] | None:
    if graph.weights is None or graph.m == 0:
        return None
    finite = graph.weights[np.isfinite(graph.weights)]
    low, high = (finite.min(), finite.max()) if len(finite) else (np.nan, np.nan)
    return {"min": low, "max": high, "missing": graph.m - len(finite)}


def _first_labels(graph: Graph) -> list[str]:
    names = range(graph.n) if graph.names is None else graph.names
    return [str(name) for name in names[:_LABELS_SHOWN]]


def _print_text(record: dict[str, Any], sizes: str) -> None:
    degree, weights = record["degree"], record["weights"]
    missing = f"; {weights['missing']:,} missing or not finite" if weights and weights["missing"] else ""
    lines = {
        "format": record["format"],
        "nodes": f"{record['nodes']:,}",
        "edges": f"{record['edges']:,}",
        "components": f"{record['components']:,}"
        + (f", of sizes {sizes}" if record["components"] > 1 else ""),
        "degrees": f"{degree['min']:,} to {degree['max']:,}, mean {degree['mean']:.2f}",
        "weights": f"{weights['min']:g} to {weights['max']:g}{missing}" if weights else "none",
        "labels": ", ".join(record["first_labels"]) + (", …" if record["nodes"] > _LABELS_SHOWN else ""),
    }
    for name, text in lines.items():
        say(f"{name:<12}" + text.replace("\n", "\\n"))
