from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import largecons as lc
from largecons.linalg.laplacian import Laplacian


@pytest.fixture(scope="session")
def weighted():
    """The Laplacian of a NetworkX graph, with one weight or seeded random ones in (low, high)."""

    def build(network, weights=1.0, seed=0):
        graph = lc.as_graph(nx.convert_node_labels_to_integers(network))
        low, high = np.broadcast_to(weights, 2)
        return Laplacian(graph, np.random.default_rng(seed).uniform(low, high, graph.m))

    return build


@pytest.fixture(scope="session")
def five_node():
    """The paper's example of an unstable design."""
    graph = lc.read_graph(Path(__file__).parents[2] / "data" / "five-node.csv")
    return lc.design(graph, weights="given", scheme="alternating")


@pytest.fixture
def five_node_file(five_node, tmp_path):
    lc.save(five_node, tmp_path / "five.h5")
    return tmp_path / "five.h5"


@pytest.fixture(scope="session")
def cycle_radius():
    """The radius off the constant vector, from the matrices of one cycle: a Laplacian for each step."""

    def radius(steps, matrices):
        n = len(matrices[0])
        one, zero = np.eye(n), np.zeros((n, n))
        product = np.kron(np.eye(2), one - 1 / n)
        for (keep, gain, memory), matrix in zip(steps, matrices, strict=True):
            product = np.block([[keep * one - gain * matrix, memory * one], [one, zero]]) @ product
        return np.abs(np.linalg.eigvals(product if steps[:, 2].any() else product[:n, :n])).max()

    return radius
