"""The operator and its renumbering against a Laplacian that SciPy assembles from the incidence matrix."""

import numpy as np
import pytest
import scipy.sparse as sp

import largecons as lc
from largecons.graphs.structure import largest_component
from largecons.linalg.factor import GroundedFactor
from largecons.linalg.laplacian import Laplacian
from largecons.linalg.renumber import renumber
from largecons.threads import use_threads

GRAPHS = {
    "small": "er:n=50,m=200,seed=1",
    "mesh": "geometric:n=5000,degree=12,seed=1",
    "hub": "star:n=150000",
    "scattered": "er:n=150000,m=450000,seed=1",
}


def incidence(graph):
    places = np.repeat(np.arange(graph.m), 2), graph.edges.ravel()
    return sp.csr_array((np.tile([1.0, -1.0], graph.m), places), shape=(graph.m, graph.n))


def matrix_of(graph, weights):
    ends = incidence(graph)
    return ends.T @ sp.diags_array(weights) @ ends


def assert_close(found, expected):
    tolerance = 1e-4 if found.dtype == np.float32 else 1e-12
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


@pytest.fixture(scope="module", params=GRAPHS)
def case(request):
    graph = largest_component(lc.read_graph(GRAPHS[request.param]))
    weights = np.random.default_rng(0).uniform(-0.5, 1, graph.m)
    laplacian = Laplacian(graph, weights)
    assert laplacian.compiled == (request.param != "small")
    assert laplacian.pattern.scattered == (request.param == "scattered")
    return laplacian, matrix_of(graph, weights)


@pytest.mark.parametrize(
    ("columns", "dtype", "threads"),
    [((), np.float64, 1), ((), np.float64, 3), ((3,), np.float64, 2), ((8,), np.float32, 2)],
)
def test_product_and_round_with_signed_weights(case, columns, dtype, threads):
    laplacian, matrix = case
    x, previous = np.random.default_rng(1).standard_normal((2, laplacian.n, *columns)).astype(dtype)
    product = matrix @ x
    expected = 1.5 * x - 0.25 * product - 0.5 * previous
    with use_threads(threads):
        assert_close(laplacian @ x, product)
        assert laplacian.step(x, previous, 1.5, 0.25, -0.5) is previous
    assert previous.dtype == dtype
    assert_close(previous, expected)


@pytest.mark.parametrize("case", ["small", "mesh"], indirect=True)
class TestBlocks:
    def test_a_block_that_needs_every_kernel_width(self, case):
        laplacian, matrix = case
        x = np.random.default_rng(2).standard_normal((laplacian.n, 31))
        assert_close(laplacian @ x, matrix @ x)

    def test_any_memory_layout(self, case):
        laplacian, matrix = case
        x = np.random.default_rng(2).standard_normal((laplacian.n, 4))
        for view in (np.asfortranarray(x), x[:, ::2], x[::-1, 1]):
            assert_close(laplacian @ view, matrix @ view)
            assert_close(laplacian.step(view, np.zeros_like(view), 1.0, 0.5, 0.0), view - matrix @ view / 2)

    def test_a_round_without_memory_ignores_what_the_buffer_held(self, case):
        laplacian, matrix = case
        x = np.random.default_rng(2).standard_normal(laplacian.n)
        assert_close(laplacian.step(x, np.full_like(x, np.nan), 1.0, 1.0, 0.0), x - matrix @ x)

    def test_edge_products(self, case):
        laplacian, _ = case
        u, v = np.random.default_rng(3).standard_normal((2, laplacian.n, 5))
        ends = incidence(laplacian.graph)
        assert_close(laplacian.edge_products(u, v), ((ends @ u) * (ends @ v)).sum(axis=1))

    def test_assembly_and_reweighting(self, case):
        laplacian, matrix = case
        assert abs(laplacian.sparse() - matrix).max() < 1e-13
        assert laplacian.norm_bound == pytest.approx(abs(matrix).sum(axis=1).max())
        weights = np.arange(1.0, laplacian.graph.m + 1)
        assert_close(laplacian.reweighted(weights).diagonal, matrix_of(laplacian.graph, weights).diagonal())
        assert_close(laplacian.diagonal, matrix.diagonal())

    def test_a_vector_of_the_wrong_length_never_reaches_a_kernel(self, case):
        with pytest.raises(ValueError):
            case[0] @ np.ones(case[0].n - 1)

    def test_the_factor_inverts_off_the_constant_vector(self, case):
        laplacian = case[0].reweighted(np.abs(case[0].weights) + 0.1)
        x = np.random.default_rng(4).standard_normal((laplacian.n, 2))
        x -= x.mean(axis=0)
        solved = GroundedFactor(laplacian)(matrix_of(laplacian.graph, laplacian.weights) @ x)
        np.testing.assert_allclose(solved, x, atol=1e-9)


def test_threads_do_not_change_a_product(case):
    laplacian, _ = case
    x = np.random.default_rng(5).standard_normal(laplacian.n)
    alone = laplacian @ x
    with use_threads(4):
        assert np.array_equal(laplacian @ x, alone)


def test_renumbering_is_the_same_operator(case):
    laplacian, matrix = case
    order = renumber(laplacian.graph)
    x = np.random.default_rng(6).standard_normal(laplacian.n)
    inside = Laplacian(order.graph, order.edges_in(laplacian.weights))
    assert_close(order.nodes_out(inside @ order.nodes_in(x)), matrix @ x)
    assert np.array_equal(order.edges_out(inside.weights), laplacian.weights)


def test_renumbering_brings_the_neighbours_of_a_shuffled_grid_together():
    grid = lc.read_graph("grid:shape=200x200")
    shuffled = lc.as_graph(np.random.default_rng(7).permutation(grid.n)[grid.edges])
    before, after = (np.median(np.diff(graph.edges)) for graph in (shuffled, renumber(shuffled).graph))
    assert after < before / 20


def test_a_large_disconnected_graph_is_refused():
    edges = lc.read_graph("cycle:n=8000").edges
    with pytest.raises(lc.InputError, match="2 components, of sizes 8000, 8000"):
        renumber(lc.as_graph(np.vstack([edges, edges + 8000])))
