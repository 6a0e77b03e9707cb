"""Which small graphs reach consensus in two steps? The graphs of the atlas run as ensembles of files.

A μ₂ of 0 is a proof by example. A search that ends above 0 proves nothing, so each such graph of diameter 2
is searched again from many more seeds, and what is left is only a candidate.
"""

from typing import Any

import igraph
import numpy as np

from largecons.plots.figure import new_figure
from runners.paper.study import ZERO, Rows, Study, print_table

_ATLAS_SIZE = 1253
_RETRIES = 16
# Diameter 3 rules two steps out. Up to this size such graphs are run all the same, as a control.
_LARGEST_CONTROL = 5


def run(study: Study) -> None:
    atlas = {number: igraph.Graph.Atlas(number) for number in range(1, _ATLAS_SIZE)}
    table, candidates = [], []
    for nodes in (4,) if study.quick else (4, 5, 6, 7):
        connected = {k: g for k, g in atlas.items() if g.vcount() == nodes and g.is_connected()}
        near = [number for number, graph in connected.items() if graph.diameter() <= 2]
        tried = list(connected) if nodes <= _LARGEST_CONTROL else near
        first = _search(study, f"census-{nodes}", {number: atlas[number] for number in tried}, 1)
        best = dict(zip(tried, first.mu2, strict=True))
        missed = [number for number in near if best[number] >= ZERO]
        if missed:
            again = _search(study, f"census-{nodes}-again", {k: atlas[k] for k in missed}, _RETRIES)
            for number, values in zip(missed, again.mu2.reshape(len(missed), _RETRIES), strict=True):
                best[number] = min(best[number], values.min())
        left = [number for number in missed if best[number] >= ZERO]
        candidates += [(number, atlas[number], best[number]) for number in left]
        found = sum(value < ZERO for value in best.values())
        table.append((nodes, len(connected), len(near), (first.mu2 < ZERO).sum(), found, len(left)))
    header = ["nodes", "connected graphs", "diameter ≤ 2", "two-step at the first search"]
    print_table("Census", [*header, f"after {_RETRIES} more", "candidates left"], table)
    if candidates:
        rows = [
            (f"G{k}", g.vcount(), " ".join(f"{a}{b}" for a, b in g.get_edgelist()), v)
            for k, g, v in candidates
        ]
        print_table("Candidates", ["atlas number", "nodes", "edges", "least μ₂ found"], rows)
        study.save(_draw(candidates), "census")


def _search(study: Study, name: str, graphs: dict[int, Any], samples: int) -> Rows:
    folder = study.results.resolve() / "atlas"
    folder.mkdir(exist_ok=True)
    paths = [folder / f"G{number}.edges" for number in graphs]
    for path, graph in zip(paths, graphs.values(), strict=True):
        graph.write_edgelist(str(path))
    design = {"weights": "clustered", "scheme": "alternating"}
    # Each sample of a file has a seed of its own.
    return study.run(name, {"seed": samples, "samples": samples, "graph": {"files": paths}, "design": design})


def _draw(candidates: list[tuple[int, Any, float]]) -> Any:
    across = min(len(candidates), 7)
    down = -(-len(candidates) // across)
    figure = new_figure(1.1 * across, 1.2 * down)
    for place, (number, graph, mu2) in enumerate(candidates, 1):
        axes = figure.add_subplot(down, across, place, aspect="equal")
        points = np.array(graph.layout_circle().coords)  # so that no edge runs through a node
        for edge in graph.get_edgelist():
            axes.plot(*points[list(edge)].T, "o-", color="C0", markersize=4, linewidth=1)
        axes.set_title(f"G{number}: {mu2:.2g}", fontsize="small")
        axes.axis("off")
    figure.suptitle("Graphs of diameter 2, with the least μ₂ found")
    return figure
