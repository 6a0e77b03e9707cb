"""Certificates never exceed the exact optimum, come close to it, and can be checked without largecons."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import largecons as lc
from largecons.deadline import Deadline
from largecons.evidence.certificate.bound import certificate_bound, level_certificate
from largecons.evidence.certificate.lagrangian import AugmentedLagrangian
from largecons.evidence.certificate.search import certify
from largecons.evidence.certificate.start import Start
from largecons.evidence.power_bound import power_bound
from largecons.graphs.structure import largest_component
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.pattern import edge_pattern
from largecons.threads import use_threads
from largecons.watch import Watch
from largecons.weights.exact.solve import solve_exact
from largecons.weights.heuristics import metropolis
from tests.support import certificate_of

KARATE = lc.as_graph(nx.karate_club_graph())
KARATE_OPTIMUM = 25.5212


def optimum(graph):
    """The κ of the exact solver's weights, which no true bound can exceed, and whether any is negative."""
    weights = solve_exact(graph, "fssc", Watch()).values
    values = np.linalg.eigvalsh(Laplacian(graph, weights).dense())
    return values[-1] / values[1], weights.min() < -1e-3


def from_metropolis(graph, watch=None, scale=1.0):
    laplacian = Laplacian(graph, scale * metropolis(graph))
    return certify(laplacian, np.linalg.eigh(laplacian.dense())[1][:, 1:9], watch or Watch(), 0)


def test_hop_levels_prove_four_times_their_variance_and_never_too_much():
    path = lc.read_graph("path:n=12")
    assert level_certificate(path, np.arange(12)).kappa_lower == pytest.approx((12**2 - 1) / 3)
    hops = nx.single_source_shortest_path_length(nx.karate_club_graph(), 16)
    assert 1 < level_certificate(KARATE, np.array([hops[i] for i in range(34)])).kappa_lower < KARATE_OPTIMUM


@pytest.mark.parametrize(
    ("n", "density", "seed", "signed"),
    [(3, 0.1, 0, False), (7, 0.8, 3, False), (24, 0.05, 4, False), (20, 0.5, 1, True), (16, 0.3, 2, True)],
)
def test_the_sparse_bound_never_exceeds_the_optimum(n, density, seed, signed):
    network = nx.compose(nx.gnp_random_graph(n, density, seed), nx.random_labeled_tree(n, seed=seed))
    graph = lc.as_graph(network)
    (kappa, negative), proof = optimum(graph), from_metropolis(graph)
    assert negative or not signed
    assert kappa / 1.012 <= proof.kappa_lower <= kappa * (1 + 1e-12)
    assert proof.kappa_lower == certificate_bound(graph, proof.V, proof.Y)


@given(seed=st.integers(0, 999), noise=st.floats(-12, 0), offset=st.sampled_from([0.0, 1.0, 1e9]))
def test_no_disturbance_of_an_exact_certificate_makes_it_false(seed, noise, offset):
    graph, rng = lc.read_graph("star:n=9"), np.random.default_rng(seed)
    proof = certificate_of(graph, solve_exact(graph, "fssc", Watch()))
    V, Y = (block + 10**noise * rng.standard_normal(block.shape) for block in (proof.V, proof.Y))
    assert 1 <= certificate_bound(graph, V + offset, Y) <= 9


@pytest.mark.parametrize("fill", [0.0, 0.1, np.nan, np.inf])
def test_empty_or_broken_matrices_prove_nothing_false(fill):
    with np.errstate(invalid="ignore"):
        assert certificate_bound(KARATE, np.full((34, 2), fill), np.full((34, 1), 1e-30)) == 1
    proof = certify(Laplacian(KARATE, metropolis(KARATE)), np.full((34, 8), fill), Watch(), 0)
    assert 1 <= proof.kappa_lower <= KARATE_OPTIMUM


def test_matrices_of_another_graph_are_refused():
    with pytest.raises(lc.InputError, match="34 nodes"):
        certificate_bound(KARATE, np.ones((33, 2)), np.ones((34, 2)))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_search_finds_the_optimum_from_plain_weights_of_any_scale(scale):
    assert KARATE_OPTIMUM / 1.002 <= from_metropolis(KARATE, scale=scale).kappa_lower <= KARATE_OPTIMUM


@pytest.mark.parametrize("source", ["er:n=80,m=300,seed=1", "ba:n=100,m=2,seed=1", "hypercube:dimension=6"])
def test_expanders_and_hubs_get_a_close_bound(source):
    graph = lc.read_graph(source)
    kappa, _ = optimum(graph)
    assert kappa / 1.004 <= from_metropolis(graph).kappa_lower <= kappa


def test_a_long_path_is_certified_in_double_precision():
    n = 20_000
    graph = lc.read_graph(f"path:n={n}")
    vectors = np.cos(np.outer(np.arange(n) + 0.5, np.arange(1, 9)) * np.pi / n)
    kappa = np.tan(np.pi / (2 * n)) ** -2
    proof = certify(Laplacian(graph, np.full(graph.m, 0.5)), vectors, Watch(), 0, kappa=kappa)
    assert kappa / 1.003 <= proof.kappa_lower <= kappa


@pytest.mark.parametrize(
    ("name", "bound", "ratio"),
    [
        ("Kdl.gml", 2425.5, 1.007),
        ("out.opsahl-powergrid", 7266.5, 1.014),
    ],
)
def test_gaps_on_public_networks(shared, name, bound, ratio):
    """Each bound is as measured, and each ratio 0.2% to 0.4% above it, for other processors' rounding."""
    graph = largest_component(lc.read_graph(shared / "graphs" / name))
    design = lc.design(graph, weights="fssc", solver="sparse", scheme="chebyshev", tol=0.5)
    assert design.kappa_lower >= bound / 1.002
    assert 1 <= design.spectrum.kappa / design.kappa_lower <= ratio


def test_a_stopped_search_keeps_a_true_bound():
    def interrupt(progress):
        if progress.fraction > 0.3:
            raise KeyboardInterrupt

    watch = Watch(callback=interrupt)
    assert 2 < from_metropolis(KARATE, watch).kappa_lower < from_metropolis(KARATE).kappa_lower
    assert watch.interrupt.happened
    assert from_metropolis(KARATE, Watch(Deadline.after(0.0))).kappa_lower == 1


@pytest.mark.parametrize(("n", "compiled"), [(30, False), (8000, True)])
def test_the_forces_are_the_gradient_of_the_lagrangian(n, compiled):
    """With ρ = 0 they are those of ½ Σ wₑ(aₑ − qₑ), from SciPy or from the kernels on two threads."""
    graph, rng = lc.read_graph(f"ba:n={n},m=3,seed=1"), np.random.default_rng(0)
    laplacian, multipliers = Laplacian(graph, np.ones(graph.m)), rng.uniform(-0.4, 0.4, graph.m)
    V, Y, dV, dY = rng.standard_normal((4, n, 8))

    def forces(h):
        start = Start(V + h * dV, Y + h * dY, V, np.ones(8), multipliers)
        with use_threads(2):
            return AugmentedLagrangian(laplacian, start).forces(0.0)

    (low, high, _), slope = forces(0.0), (forces(1e-3)[2] - forces(-1e-3)[2]) / 4e-3
    assert laplacian.compiled == compiled
    assert slope == pytest.approx(np.vdot(low, dV) - np.vdot(high, dY), rel=1e-7)


@pytest.mark.parametrize(("dtype", "rank", "weighted"), [("f8", 8, True), ("f4", 8, False), ("f4", 16, True)])
def test_the_kernel_iterates_as_scipy_does(dtype, rank, weighted):
    """ρ is stiff enough that many estimates are clipped, and three steps show that w moves alike."""
    graph, rng = lc.read_graph("ba:n=8000,m=3,seed=1"), np.random.default_rng(0)
    masses = rng.uniform(1, 9, graph.n) if weighted else None
    blocks, w = rng.standard_normal((2, graph.n, rank), dtype), rng.uniform(-0.4, 0.4, graph.m).astype(dtype)
    ends = []
    for compile_from in (0, np.inf):
        laplacian = Laplacian(graph, np.ones(graph.m), edge_pattern(graph, compile_from), masses)
        start = Start(*(moved := blocks.copy()), blocks[0, :, :2].copy(), np.ones(2), w)
        with use_threads(2):
            lagrangian = AugmentedLagrangian(laplacian, start)
            for _ in range(3):
                lagrangian.step(5.0)
        ends.append(moved)
    assert np.abs(ends[0] - blocks).max() > 0.1
    np.testing.assert_allclose(*ends, atol=1e3 * np.finfo(dtype).eps, rtol=0)


@pytest.mark.parametrize(("solver", "weighted"), [("dense", False), ("dense", True), ("sparse", False)])
def test_the_check_in_the_docs_reproduces_the_bound(solver, weighted, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/optimality.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(script.splitlines()) <= 10
    design = lc.design(
        KARATE,
        weights="fssc",
        solver=solver,
        scheme="chebyshev",
        node_weights=KARATE.degrees if weighted else None,
    )
    monkeypatch.chdir(tmp_path)
    lc.save(design, "design.h5")
    exec(script, {})
    printed = float(capsys.readouterr().out.split()[-1])
    assert (
        (design.spectrum.kappa if weighted else KARATE_OPTIMUM) / 1.002
        <= design.kappa_lower
        <= printed
        <= (1 + 1e-11) * design.kappa_lower
    )


def power_rate(network, k):
    kappa, _ = optimum(lc.as_graph(nx.power(network, k)))
    return (kappa - 1) / (kappa + 1)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("network", [nx.karate_club_graph(), nx.path_graph(40), nx.cycle_graph(9)])
def test_power_bound_is_the_rate_of_the_power_graph(network, k):
    bound, reason = power_bound(lc.as_graph(network), k, Watch())
    rate = power_rate(network, k)
    assert reason is None
    assert rate - 1e-3 * (1 - rate) <= bound <= rate


@pytest.mark.parametrize(("n", "ratio"), [(80, 1.02), (410, 1.2)])
def test_power_bound_stays_true_and_close_without_the_exact_solver(n, ratio):
    """On a cycle's square the optimum has one weight for each hop length, which leaves a line search."""
    angles, mixes = 2 * np.pi * np.arange(1, n) / n, np.geomspace(0.1, 1e4, 2001)[:, None]
    values = 1 - np.cos(angles) + mixes * (1 - np.cos(2 * angles))
    gap = (2 * values.min(axis=1) / (values.min(axis=1) + values.max(axis=1))).max()
    bound, _ = power_bound(lc.read_graph(f"cycle:n={n}"), 2, Watch(), max_flops=1e9 if n > 100 else 4e8)
    assert gap <= 1 - bound <= ratio * gap


@pytest.mark.parametrize(
    ("source", "k"),
    [("star:n=50000", 2), ("bipartite:sizes=2x3000", 2), ("er:n=300,m=20000,seed=1", 2), ("path:n=6", 5)],
)
def test_power_bound_is_zero_within_the_diameter_at_any_size(source, k):
    assert power_bound(lc.read_graph(source), k, Watch()) == (0.0, None)


def test_power_bound_does_not_report_the_kappa_of_the_power_graph():
    reports = []
    power_bound(KARATE, 2, Watch(callback=reports.append))
    assert {(report.stage, report.kappa) for report in reports} == {("bounding by G²", None)}


def test_power_bound_says_why_it_is_missing():
    broom = nx.star_graph(3000)
    nx.add_path(broom, [1, 3001, 3002])
    bound, reason = power_bound(lc.as_graph(broom), 2, Watch())
    assert bound is None
    assert reason.startswith("G² is too large")
    assert power_bound(KARATE, 3, Watch(Deadline.after(0.0))) == (
        None,
        "the optimisation stopped before G^3 was solved",
    )
