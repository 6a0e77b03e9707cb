"""The table of weight rules. A rule proposes weights, and the planner compares their rounds.

The planner stops asking once no later proposal could win, so each rule yields its likeliest winners first.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from largecons.schemes.table import SCHEMES
from largecons.weights.clustering.effort import looks_hopeless
from largecons.weights.clustering.search import cluster
from largecons.weights.descent.allotments import evenly_allotted
from largecons.weights.descent.for_filter import descend_for_filter
from largecons.weights.descent.search import has_bottleneck
from largecons.weights.exact.solve import exact_cost
from largecons.weights.heuristics import HEURISTICS
from largecons.weights.optimum import fmmc, fssc, takes_exact_path
from largecons.weights.proposal import Proposal
from largecons.weights.task import Task

Rule = Callable[[Task], Iterator[Proposal]]


@dataclass(frozen=True)
class _Settings:
    # A graph is small, and every rule is tried, while an exact solve takes this many flops: about 0.3 s.
    small_flops: float = 4e9
    # Clustering is tried for each degree up to this over the nodes: all of them on 20 nodes, where it often
    # halves the rounds, and 12 on 40. Beyond, each try still takes 0.3 s, and few save a round.
    degree_times_nodes: int = 480
    # Above these, a second or two, an exact κ must be worth more than this factor in rounds.
    dear_flops: float = 3e10
    near_enough: float = 1.01
    # The descent for the deflated filter follows 16 eigenvalues, and needs three times as many nodes.
    filter_nodes: int = 50
    # On a graph that is measured densely it is cheap enough to try from this κ.
    filter_kappa: float = 20.0
    # A node linked to this part of the others can let clustering finish in a few rounds.
    dominant_degree: float = 0.2


_SETTINGS = _Settings()


def _heuristic(name: str, task: Task) -> Iterator[Proposal]:
    known = task.baseline if name == "metropolis" else None
    yield Proposal(HEURISTICS[name](task.graph, task.laplacian.masses), name, spectrum=known)


def _fallback(name: str, task: Task) -> Proposal:
    return replace(next(_heuristic(name, task)), fallback=True)


def _clustered(task: Task) -> Iterator[Proposal]:
    """A long search for one filter: the deflated one on a large graph with a bottleneck, or a short cycle."""
    if not _is_small(task) and _suits_deflation(task):
        yield from _for_filter(task, longer=True)
    start = fssc(task)
    yield replace(start, candidate=False)
    yield _cluster(task, start, quick=False)


def _auto(task: Task) -> Iterator[Proposal]:
    """The FSSC where κ settles the rounds. Otherwise whatever else could win, as far as the size allows."""
    options, small = task.options, _is_small(task)
    if options.scheme != "auto" and SCHEMES[options.scheme].kappa_settles_rounds:
        yield from _near_least_kappa(task)
        return
    deflates = _suits_deflation(task)
    if deflates and not small:
        yield _fallback("metropolis", task)
        yield from _for_filter(task)
    yield (start := fssc(task))
    if options.cycle_degree is not None:
        yield from _short_try(task, start)
    if small or not deflates:
        yield _fallback("metropolis", task)
    # Symmetric weights can leave so few distinct eigenvalues that a filter removes them all.
    if task.baseline.eigenvalues is not None:
        yield _fallback("uniform", task)
    if small:
        yield from _every_other_rule(task, deflates)
    if small and options.scheme == "auto":
        yield from _every_other_degree(task, start)


def _every_other_rule(task: Task, deflates: bool) -> Iterator[Proposal]:
    """Whatever else a user could name. Optimal weights are seldom unique, so any of these can win."""
    options, given = task.options, task.graph.weights
    yield _fallback("metropolis-hastings", task)
    yield _fallback("max-degree", task)
    if given is not None and np.isfinite(given).all() and not (options.nonnegative and (given < 0).any()):
        yield _fallback("given", task)
    if deflates:
        yield from _for_filter(task)
    if not task.watch.should_stop():
        yield fmmc(task)


def _every_other_degree(task: Task, start: Proposal) -> Iterator[Proposal]:
    """The short try at clustering that naming a degree would make, for each degree that could still win.

    From the diameter up, one cycle may do. Those degrees go first, so that a bound can rule out the others.
    """
    assert start.spectrum is not None
    if looks_hopeless(task.graph, start.spectrum, quick=True):
        return
    options, diameter = task.options, task.survey.diameter_lower
    degrees = range(3, _SETTINGS.degree_times_nodes // task.graph.n + 1)
    kind = next(kind for kind in SCHEMES.values() if kind.degree_is_chosen)
    for degree in sorted(degrees, key=lambda degree: degree < diameter):
        if degree < task.to_beat() and not task.watch.should_stop():
            cycles = np.ceil((task.to_beat() - 1) / degree)
            if (task.least_contraction(degree) or 0.0) ** cycles <= options.tol:
                named = replace(options, scheme=kind.name, degree=degree)
                yield from _short_try(replace(task, options=named), start)


def _near_least_kappa(task: Task) -> Iterator[Proposal]:
    """The FSSC, and where an exact solve would be dear, first the descent's."""
    if (
        task.options.solver == "auto"
        and exact_cost(task.graph)[0] > _SETTINGS.dear_flops
        and takes_exact_path(task)[0]
    ):
        rough = fssc(replace(task, options=replace(task.options, solver="sparse")))
        yield replace(rough, settles_within=_SETTINGS.near_enough)
    yield fssc(task)


def _for_filter(task: Task, longer: bool = False) -> Iterator[Proposal]:
    graph = task.graph
    if found := descend_for_filter(task, longer):
        only_kappa_follows = not _is_small(task) and graph.degrees.max() < _SETTINGS.dominant_degree * graph.n
        yield replace(found, settles_within=float(only_kappa_follows))


def _suits_deflation(task: Task) -> bool:
    options, kappa = task.options, task.baseline.kappa
    if options.scheme != "auto" and not SCHEMES[options.scheme].needs_low_end:
        return False
    if options.solver == "dense" or task.graph.n < _SETTINGS.filter_nodes:
        return False
    if task.baseline.eigenvalues is not None:
        return kappa > _SETTINGS.filter_kappa
    return has_bottleneck(evenly_allotted(task.laplacian), kappa, np.random.default_rng([options.seed, 2]))


def _is_small(task: Task) -> bool:
    return task.baseline.eigenvalues is not None and exact_cost(task.graph)[0] <= _SETTINGS.small_flops


def _cluster(task: Task, start: Proposal, quick: bool) -> Proposal:
    lower = task.least_contraction(task.options.cycle_degree or 2)
    return cluster(task.graph, start, task.options, task.portion(0.8), lower=lower, quick=quick)


def _short_try(task: Task, start: Proposal) -> Iterator[Proposal]:
    """Nothing where clustering keeps `start`, which the planner has already measured."""
    if (found := _cluster(task, start, quick=True)).values is not start.values:
        yield found


def uncapped(task: Task, start: Proposal) -> Proposal:
    """What a short try at clustering reaches from the FSSC `start` where safety sets no limits."""
    options = replace(task.options, robust=None, stable_steps=False, nonnegative=False)
    return _cluster(replace(task, options=options), start, quick=True)


RULES: dict[str, Rule] = {
    "auto": _auto,
    **{name: partial(_heuristic, name) for name in HEURISTICS},
    "fssc": lambda task: iter([fssc(task)]),
    "fmmc": lambda task: iter([fmmc(task)]),
    "clustered": _clustered,
}
