"""The descent for the deflated filter, and the work and the worth of each stage of both descents."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import largecons as lc
from largecons.linalg.laplacian import Laplacian
from largecons.weights.descent import barrier, for_filter, pairs, search
from largecons.weights.descent.pairs import Groups
from largecons.weights.descent.settings import SETTINGS, Updates
from largecons.weights.optimum import fssc
from largecons.weights.rules import RULES
from tests.support import best_schedule, task_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SENSORS, GRID = "geometric:n=300,degree=12,seed=1", "grid:shape=12x25"


def rounds_of(task):
    found = for_filter.descend_for_filter(task)
    laplacian = task.laplacian.reweighted(found.values)
    return best_schedule(laplacian, found.spectrum, lc.Options(scheme="deflated"))[1].rounds(1e-6)


@pytest.mark.parametrize("spread", [0, 1.5])
def test_low_eigenvalues_end_in_pairs_and_the_promise_holds_for_the_weighted_mean(spread):
    masses = np.random.default_rng(0).lognormal(0, spread, 300)
    options = {"node_weights": masses if spread else None, "scheme": "deflated"}
    design = lc.design(SENSORS, **options)
    assert design.weight_rule == "clustered" and design.weights.min() > 0
    stiffness = Laplacian(design.graph, design.weights).dense()
    low = scipy.linalg.eigh(stiffness, np.diag(masses), eigvals_only=True)[1:8]
    assert np.count_nonzero(np.diff(np.log(low)) < 1e-3) >= 2
    assert np.linalg.norm(design.run(np.eye(300)).values - masses / masses.sum(), 2) <= 1e-6 * (
        1 + 9 * spread
    )
    assert design.rounds() < 0.8 * lc.design(SENSORS, weights="metropolis", **options).rounds()


def test_the_least_kappa_of_a_pencil():
    masses = np.random.default_rng(0).lognormal(0, 1, 60)
    for source in ("grid:shape=3x20", "er:n=60,m=240,seed=1"):
        task = task_of(source, node_weights=masses / masses.mean(), nonnegative=True)
        exact = fssc(replace(task, options=replace(task.options, solver="dense")))
        values = scipy.linalg.eigvalsh(Laplacian(task.graph, fssc(task).values).dense(), np.diag(masses))
        assert 0.9999 <= values[-1] / values[1] / exact.spectrum.kappa <= 1.03


def test_the_barrier_and_the_pairs_each_save_rounds(monkeypatch):
    task = task_of(SENSORS)
    whole = rounds_of(task)
    monkeypatch.setattr(Groups, "cheapest", lambda values, tol: Groups([], len(values)))
    unpaired = rounds_of(task)
    monkeypatch.setattr(for_filter._Descent, "_refine", lambda *given: None)
    assert whole / 0.85 < unpaired < rounds_of(task)


def test_the_squeeze_lowers_kappa(monkeypatch):
    network = nx.disjoint_union_all(nx.powerlaw_cluster_graph(40, 2, 0.5, seed) for seed in range(3))
    network.add_edges_from([(39, 79), (78, 119), *((0, leaf) for leaf in range(120, 150))])
    task = task_of(network)
    squeezed = fssc(task).spectrum.kappa
    monkeypatch.setattr(search, "SETTINGS", replace(SETTINGS, squeeze_updates=Updates(0, 0, 0)))
    assert squeezed < 0.997 * fssc(task).spectrum.kappa


def test_weights_that_run_away_are_dropped(monkeypatch):
    monkeypatch.setattr(Groups, "corrected", lambda groups, laplacian, *rest: 30 * laplacian.weights)
    monkeypatch.setattr(barrier, "SETTINGS", replace(SETTINGS, barrier_windows=(0.002, 0.002)))
    found = for_filter.descend_for_filter(task := task_of(GRID))
    assert found.spectrum.kappa < 1.1 * task.baseline.kappa


@pytest.mark.parametrize("pressure", [1, 1e9])
def test_a_sampled_correction_closes_a_pair_however_hard_a_few_edges_press(monkeypatch, pressure):
    monkeypatch.setattr(pairs, "SETTINGS", replace(SETTINGS, sampled_edges=300))
    graph, rng = lc.read_graph("grid:shape=20x21"), np.random.default_rng(0)
    laplacian = Laplacian(graph, np.ones(graph.m))
    values, vectors = scipy.linalg.eigh(laplacian.dense(), subset_by_index=[1, 4])
    vectors = np.ascontiguousarray(vectors)
    pull = barrier.low_pull(laplacian, vectors / values**0.5)
    forces = pull.copy()
    forces[rng.choice(graph.m, 3)] *= pressure
    weights = Groups([2], 4).corrected(laplacian, values, vectors, pull, forces, rng)
    after = scipy.linalg.eigvalsh(Laplacian(graph, weights).dense(), subset_by_index=[1, 2])
    assert np.log(after[1] / after[0]) < 0.1 * np.log(values[1] / values[0])


def test_weights_that_clustering_keeps_are_not_proposed_again():
    proposals = list(RULES["auto"](task_of("grid:shape=30x40")))
    assert [proposal.rule for proposal in proposals] == ["metropolis", "clustered", "fssc", "uniform"]


def test_a_crowded_low_end_is_left_to_kappa():
    assert for_filter.descend_for_filter(task_of("er:n=300,m=3000,seed=1")) is None


@pytest.mark.parametrize(
    ("source", "optimise", "products"),
    [
        (SENSORS, for_filter.descend_for_filter, 7200),
        (SENSORS, fssc, 20_100),
        ("er:n=300,m=1500,seed=1", fssc, 129_000),
    ],
)
def test_the_work_is_pinned(monkeypatch, source, optimise, products):
    """Products of a Laplacian and one vector, as the filters and eigensolvers ask for them."""
    task, step, counts = task_of(source), Laplacian.step, []

    def counted(laplacian, x, *rest, **named):
        counts.append(x.size // len(x))
        return step(laplacian, x, *rest, **named)

    monkeypatch.setattr(Laplacian, "step", counted)
    optimise(task)
    assert sum(counts) == pytest.approx(products, rel=0.1)


@pytest.mark.parametrize(
    "stage", ["optimising weights", "refining weights", "merging eigenvalues", "measuring the spectrum"]
)
def test_ctrl_c_at_any_stage_leaves_a_checked_design(stage):
    presses = []

    def press_ctrl_c(report):
        if report.stage == stage and not presses:
            presses.append(report)
            raise KeyboardInterrupt

    design = lc.design(GRID, progress=press_ctrl_c)
    assert design.interrupted and design.check.passed
    assert design.rounds() <= min(design.metropolis_schemes.values())
