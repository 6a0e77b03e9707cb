"""What the picture of a design shows, and that it is written."""

from dataclasses import replace

import numpy as np
import pytest

import largecons as lc
from largecons.plots.design import design_figure, plot_design

SIGNATURES = {".png": b"\x89PNG", ".PDF": b"%PDF", ".svg": b"<?xml", ".jpg": b"\xff\xd8"}


def test_panels_show_the_designs_own_figures():
    design = lc.design(lc.read_graph("er:n=12,m=30,seed=1"), weights="metropolis", scheme="alternating")
    spectrum, errors, network = design_figure(design).axes[:3]
    (dots,) = (line for line in spectrum.lines if line.get_label() == "eigenvalues")
    np.testing.assert_allclose(dots.get_xdata(), np.linalg.eigvalsh(design.laplacian().dense())[1:])
    assert np.abs(dots.get_ydata()).max() == pytest.approx(design.spectrum.mu2)
    curves = {line.get_label(): line.get_xydata()[-1] for line in errors.lines}
    for name, rounds in design.schemes.items():
        assert curves[f"{name}: {rounds}"][0] == rounds
        assert curves[f"{name}: {rounds}"][1] <= 1e-6
    np.testing.assert_array_equal(np.sort(network.collections[0].get_array()), np.sort(design.weights))


def test_a_large_graph_gets_a_density_and_a_histogram():
    design = lc.design(lc.read_graph("regular:n=3000,degree=4,seed=1"), weights="uniform")
    spectrum, _, weights = design_figure(design).axes
    heights, edges, base = spectrum.patches[0].get_data()
    assert np.average(edges[:-1] + edges[1] / 2, weights=heights - base) == pytest.approx(4, rel=0.05)
    assert sum(bar.get_height() for bar in weights.patches) == design.graph.m


@pytest.mark.filterwarnings("error")
def test_labels_are_never_mathematics(tmp_path):
    labels = ["$x$", r"$\bad{$", "東京", "a\x07b"]
    graph = replace(lc.read_graph("cycle:n=4"), names=np.array(labels))
    design = lc.design(graph, weights="uniform")
    assert [text.get_text() for text in design_figure(design).axes[2].texts] == [*labels[:3], "a b"]
    plot_design(design, tmp_path / "d.png")  # parsing the second label would raise


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("suffix", "graph", "options"),
    [
        (".png", "complete:n=1", {}),
        (".PDF", "complete:n=2", {"balanced": True}),
        (".svg", "path:n=40", {"scheme": "finite-time"}),
        (".jpg", "complete:n=70", {"scheme": "chebyshev", "method": "lanczos"}),
    ],
)
def test_the_command_writes_each_format(cli, tmp_path, suffix, graph, options):
    lc.save(lc.design(lc.read_graph(graph), weights="uniform", **options), tmp_path / "d.h5")
    assert cli("plot", tmp_path / "d.h5", "-o", tmp_path / f"d{suffix}").status == 0
    assert (tmp_path / f"d{suffix}").read_bytes().startswith(SIGNATURES[suffix])


def test_an_unknown_suffix_is_refused_before_reading(cli, tmp_path):
    outcome = cli("plot", tmp_path / "absent.h5", "-o", tmp_path / "picture.docx")
    assert outcome.status == 2
    assert ".png" in outcome.stderr
