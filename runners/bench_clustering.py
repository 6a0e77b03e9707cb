"""How small a μ₂ `--weights clustered` reaches, and at what cost beside `fssc`.

    python -m runners.bench_clustering [GRAPH ...] [--seed N] [--tiny]

It runs seeded G(20, 96), the families on which μ₂ = 0 is attainable, and each graph given, on both paths.
Every μ₂ of a graph small enough is recomputed from the returned weights by a dense solve.
"""

import argparse
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import igraph
import numpy as np

import largecons as lc


class Result(NamedTuple):
    mu2: float
    lower: float | None
    seconds: float


def designed(graph: lc.Graph, weights: str, **options: Any) -> Result:
    started = time.perf_counter()
    design = lc.design(graph, weights=weights, largest_component=True, **options)
    seconds = time.perf_counter() - started
    mu2 = _dense_mu2(design) if design.graph.n <= 3000 else design.spectrum.mu2
    return Result(mu2, design.mu2_lower, seconds)


def random_graphs(count: int, seed: int) -> None:
    print("G(20, 96)   FSSC μ₂  clustered μ₂  lower bound  seconds")
    reached = []
    for number in range(seed + 1, seed + count + 1):
        graph = lc.read_graph(f"er:n=20,m=96,seed={number}")
        fssc, result = designed(graph, "fssc"), designed(graph, "clustered")
        reached.append(result.mu2)
        print(
            f"seed {number:<4} {fssc.mu2:9.4f} {result.mu2:13.5f} {result.lower:12.5f} {result.seconds:8.2f}"
        )
    print(f"median {np.median(reached):26.5f}")


def attainable_zeros(seed: int, tiny: bool) -> None:
    rng = np.random.default_rng(seed)
    hubs = [
        np.array([(hub, 2 + leaf) for hub in (0, 1) for leaf in range(m)])
        for m in range(2, 5 if tiny else 31)
    ]
    families = {
        "4 nodes, diameter ≤ 2": _of_diameter_two(4),
        "5 nodes, diameter ≤ 2": _of_diameter_two(5),
        f"K(2, 2) to K(2, {len(hubs) + 1}), shuffled": [
            lc.as_graph(rng.permutation(edges.max() + 1)[edges]) for edges in hubs
        ],
    }
    for n, m in [] if tiny else [(50, 735), (100, 2970)]:
        families[f"G({n}, {m})"] = [lc.read_graph(f"er:n={n},m={m},seed={seed + k}") for k in range(1, 4)]
    print(f"\n{'family':<32}graphs  largest μ₂  most seconds")
    for name, graphs in families.items():
        results = [designed(graph, "clustered") for graph in graphs]
        worst, slowest = max(r.mu2 for r in results), max(r.seconds for r in results)
        print(f"{name:<32}{len(results):6} {worst:11.1e} {slowest:13.2f}")


def networks(paths: Iterable[str], seed: int) -> None:
    for path in paths:
        graph = lc.read_graph(path)
        print(f"\n{Path(path).name}: {graph.n:,} nodes, {graph.m:,} edges")
        for solver in ("auto", "sparse"):
            fssc, result = (designed(graph, rule, solver=solver, seed=seed) for rule in ("fssc", "clustered"))
            print(
                f"  --solver {solver:<6}  μ₂ {fssc.mu2:.4f} → {result.mu2:.4f}, "
                f"{fssc.seconds:.2f} s → {result.seconds:.2f} s"
            )


def _of_diameter_two(n: int) -> list[lc.Graph]:
    atlas = (igraph.Graph.Atlas(index) for index in range(53))  # every graph of up to five nodes
    return [lc.as_graph(g) for g in atlas if g.vcount() == n and g.is_connected() and g.diameter() <= 2]


def _dense_mu2(design: lc.Design) -> float:
    matrix = np.zeros((design.graph.n, design.graph.n))
    matrix[tuple(design.graph.edges.T)] = design.weights
    matrix += matrix.T
    values = np.linalg.eigvalsh(np.diag(matrix.sum(axis=1)) - matrix)[1:]
    squares = (1 - 2 * values / (values[0] + values[-1])) ** 2
    return float(np.ptp(squares) / (2 - squares.max() - squares.min()))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("graphs", nargs="*", help="files or generators, each run on both paths")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tiny", action="store_true", help="only show that the benchmark runs")
    options = parser.parse_args(arguments)
    random_graphs(1 if options.tiny else 9, options.seed)
    attainable_zeros(options.seed, options.tiny)
    networks(options.graphs, options.seed)


if __name__ == "__main__":
    main()
