"""Real networks and the paper's example against figures computed elsewhere."""

import csv
from pathlib import Path

import pytest

import largecons as lc

MOST_NODES = 11_000


def test_real_networks_match_the_reference(shared):
    with (shared / "graphs/REFERENCE.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if int(row["lcc_nodes"]) <= MOST_NODES]
    assert len(rows) >= 19
    for row in rows:
        spectrum = lc.analyze(shared / "graphs" / row["file"], "metropolis", largest_component=True)
        ends = float(row["metropolis_lambda2"]), float(row["metropolis_lambda_max"])
        assert (spectrum.lambda2, spectrum.lambda_max) == pytest.approx(ends, rel=1e-6), row["file"]
        assert spectrum.sigma == pytest.approx(float(row["metropolis_sigma"]), abs=1e-6), row["file"]


def test_the_five_node_example():
    spectrum = lc.analyze(Path(__file__).parents[2] / "data/five-node.csv", "given")
    assert (spectrum.mu, spectrum.sigma, spectrum.mu2) == pytest.approx(
        (0.927393, 0.873294, 0.258191), abs=1e-6
    )


def test_published_rates_of_the_plain_rules():
    links = "01 12 23 04 17 13 45 46 26 37 56 67 16"
    edges = [(int(head), int(tail)) for head, tail in links.split()]
    assert lc.analyze(edges, "metropolis-hastings").slem == pytest.approx(0.7743, abs=5e-5)
    assert lc.analyze(edges, "max-degree").slem == pytest.approx(0.7793, abs=5e-5)
    assert lc.analyze(edges, "uniform").mu == pytest.approx(0.7119, abs=5e-5)
