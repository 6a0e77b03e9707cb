"""Default `design` on each graph: its cost, its gain over Metropolis weights, and how the cost grows."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

import largecons as lc
from runners.bench.measure import Measured, measure
from runners.bench.suite import Case, Suite
from runners.bench.table import cell, header, row


class Figures(NamedTuple):
    metropolis_kappa: float
    kappa: float
    kappa_lower: float
    check: str
    chosen: str
    updates: int
    update_seconds: float


def run(suite: Suite) -> None:
    for graph in suite.warm_up_graphs():
        lc.design(graph, solver="sparse", threads=suite.threads)
    measured: list[tuple[Case, Measured]] = []
    header(
        "graph", "nodes", "edges", "seconds", "MiB", "Metropolis κ", "κ", "gain", "κ / kappa_lower", "check",
        "chosen", "updates", "ms an update", "time / SciPy's spectrum",
    )  # fmt: skip
    for case in [*suite.generated(), *suite.networks, *suite.named]:
        result = measure(
            lambda case=case: lambda: _design(case.fresh(), suite.threads), repeats=1 if suite.tiny else 3
        )
        if result.failure:
            row(case.name, case.graph.n, case.graph.m, *[None] * 6, f"**{result.failure}**", *[None] * 4)
            continue
        measured.append((case, result))
        found: Figures = result.value
        row(
            case.name, case.graph.n, case.graph.m, result.seconds, result.mib,
            _kappa(found.metropolis_kappa), _kappa(found.kappa),
            f"{found.metropolis_kappa / found.kappa:.3f}", f"{found.kappa / found.kappa_lower:.3f}",
            found.check, found.chosen, found.updates or None,
            1000 * found.update_seconds, result.seconds / suite.scipy_seconds.get(case, math.nan),
        )  # fmt: skip
    _print_growth(measured)


def _design(graph: lc.Graph, threads: int) -> Figures:
    times: list[float] = []

    def note(progress: lc.Progress) -> None:
        if progress.stage == "optimising weights":
            times.append(time.perf_counter())

    design = lc.design(graph, progress=note, threads=threads)
    verdict = "passed" if design.check.passed else "**failed**"
    return Figures(
        design.metropolis_kappa,
        design.spectrum.kappa,
        design.kappa_lower or math.nan,
        f"{verdict}, {design.check.rounds:,} of {design.rounds():,} rounds",
        f"{design.weight_rule}, {design.scheme}",
        len(times),
        (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else math.nan,
    )


def _kappa(value: float) -> str:
    return cell(value) if value >= 1000 else f"{value:.4g}"


def _print_growth(measured: list[tuple[Case, Measured]]) -> None:
    steps = [(a, b) for a, b in pairwise(measured) if a[0].family and a[0].family == b[0].family]
    if steps:
        header("family", "from nodes", "to nodes", "growth of time", "of memory", "of an update's time")
    for (small, before), (large, after) in steps:
        row(
            small.name, small.graph.n, large.graph.n, after.seconds / before.seconds,
            after.mib / (before.mib or math.nan), after.value.update_seconds / before.value.update_seconds,
        )  # fmt: skip
