"""The exact FSSC beside CVXPY with SCS and mixingmatrix: time, and the κ that each really reaches.

    python -m runners.bench_exact [GRAPH ...] [--repeats N] [--threads N] [--tiny]

largecons is timed on the whole `design` call, which also bounds μ₂, chooses a scheme and simulates it. The
peers are timed on their solve, at their default accuracy. Every κ is recomputed from the returned weights.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import cvxpy as cp
import mixingmatrix
import networkx as nx
import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import largecons as lc
from largecons.arrays import Floats
from largecons.graphs.structure import largest_component

Solver = Callable[[lc.Graph, int], Floats]


def by_largecons(graph: lc.Graph, threads: int) -> Floats:
    return lc.design(graph, weights="fssc", threads=threads).weights


def by_cvxpy(graph: lc.Graph, threads: int) -> Floats:
    """Xiao and Boyd's programme, as two matrix inequalities."""
    n, B = graph.n, _incidence(graph)
    w, slem = cp.Variable(graph.m), cp.Variable()
    step = np.eye(n) - 1 / n - B @ cp.diag(w) @ B.T
    cp.Problem(cp.Minimize(slem), [step << slem * np.eye(n), step >> -slem * np.eye(n)]).solve(cp.SCS)
    return np.asarray(w.value)


def by_mixingmatrix(graph: lc.Graph, threads: int) -> Floats:
    network = nx.empty_graph(graph.n)
    network.add_edges_from(graph.edges.tolist())
    matrix = mixingmatrix.solve(network, allow_negative=True).to_dense()
    return matrix[graph.edges[:, 0], graph.edges[:, 1]]


SOLVERS: dict[str, Solver] = {
    "largecons": by_largecons,
    "CVXPY, SCS": by_cvxpy,
    "mixingmatrix": by_mixingmatrix,
}

# A solver is repeated only until it has used this many seconds.
_PATIENCE = 5.0


def compare(source: str, repeats: int, threads: int) -> None:
    graph = largest_component(lc.read_graph(source))
    lower = lc.design(graph, weights="fssc").kappa_lower
    assert lower is not None
    print(f"\n{source}: {graph.n} nodes, {graph.m} edges, no κ below {lower:.7g}")
    print(f"{'solver':<14}{'seconds':>10}{'time ratio':>12}{'κ':>14}{'above bound':>13}")
    ours = None
    for name, solver in SOLVERS.items():
        seconds, weights = _timed(solver, graph, repeats, threads)
        ours, kappa = ours or seconds, _kappa(graph, weights)
        print(
            f"{name:<14}{seconds:10.3f}{seconds / ours:12.1f}{kappa:14.7g}{kappa / lower - 1:13.1e}",
            flush=True,
        )


def _timed(solver: Solver, graph: lc.Graph, repeats: int, threads: int) -> tuple[float, Floats]:
    """The best time of several runs, and the weights."""
    times: list[float] = []
    with threadpool_limits(threads), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peers warn that they stopped short, which κ shows
        while not times or (len(times) < repeats and sum(times) < _PATIENCE):
            started = time.perf_counter()
            weights = solver(graph, threads)
            times.append(time.perf_counter() - started)
    return min(times), weights


def _incidence(graph: lc.Graph) -> sp.csc_array:
    columns = np.tile([1.0, -1.0], graph.m), graph.edges.flatten(), np.arange(0, 2 * graph.m + 1, 2)
    return sp.csc_array(columns, shape=(graph.n, graph.m))


def _kappa(graph: lc.Graph, weights: Floats) -> float:
    """Infinite where the weights reach no consensus."""
    B = _incidence(graph).toarray()
    values = np.linalg.eigvalsh(B * weights @ B.T)
    return float(values[-1] / values[1]) if values[1] > 1e-12 * values[-1] else np.inf


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("graphs", nargs="*", help="files or generators; the peers take a minute at 200 nodes")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--tiny", action="store_true", help="only show that the benchmark runs")
    options = parser.parse_args(arguments)
    for source in options.graphs or ["er:n=10,m=20,seed=1" if options.tiny else "ws:n=120,degree=4,p=0.05"]:
        compare(source, 1 if options.tiny else options.repeats, options.threads)


if __name__ == "__main__":
    main()
