import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import largecons as lc
from runners.bench import commands
from runners.bench.__main__ import main
from runners.bench.contest import Contest
from runners.bench.eigensolvers import HIGH, LOW, Recipe, recipes
from runners.bench.measure import measure
from runners.bench.page import DETAILS, section
from runners.bench.ranks import busiest
from runners.bench.reference import true_ends
from runners.bench.suite import Suite, connected, metropolis_laplacian

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

# Every Metropolis weight of a cycle is 1/3.
CYCLE = 24
CYCLE_ENDS = np.array([4 / 3 * np.sin(np.pi / CYCLE) ** 2, 4 / 3])


@pytest.fixture(scope="module")
def tables(benchmarks_wanted, tmp_path_factory):
    """The rows of one tiny run that have a given column."""
    folder = tmp_path_factory.mktemp("networks")
    (folder / "ring.edges").write_text("".join(f"{i} {(i + 1) % CYCLE}\n" for i in range(CYCLE)))
    (folder / "REFERENCE.tsv").write_text(
        "file\tmetropolis_lambda2\tmetropolis_lambda_max\nring.edges\t{}\t{}\n".format(*CYCLE_ENDS)
    )
    command = [sys.executable, "-m", "runners.bench", "--tiny", "--threads", "1", "--networks", folder]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[1], encoding="utf-8")
    rows = []
    for block in output.split("\n\n"):
        if block.startswith("|"):
            names, _, *lines = (line[2:-2].split(" | ") for line in block.splitlines())
            rows += [dict(zip(names, line, strict=True)) for line in lines]
    return lambda column: [row for row in rows if column in row]


def test_we_and_scipy_match_the_reference(tables):
    rows = tables("our error")
    assert [row["reference"] for row in rows] == ["dense", "dense", "REFERENCE.tsv"]
    assert all(float(row["our error"]) <= 1e-6 and float(row["SciPy error"]) <= 1e-6 for row in rows)
    assert list(tables("wrong")[0].values()) == ["largecons", "3", "0"]


def test_rounds_lie_between_the_diameter_and_metropolis(tables):
    ring, *hubs = tables("default's scheme")
    columns = "diameter", "masses", "default", "Metropolis, Chebyshev", "Metropolis, plain"
    for row in (ring, *hubs):
        rounds = [int(row[column].replace(",", "")) for column in columns]
        assert rounds == sorted(rounds)
    assert int(ring["default"]) == CYCLE // 2  # a ring has as many distinct eigenvalues as its diameter
    assert float(tables("cold s")[0]["rounds"]) == 4


def test_the_fssc_respects_its_bounds(tables):
    ring, *hubs = rows = tables("gain")
    assert all(float(row["κ / kappa_lower"]) >= 1 for row in rows)
    assert all(float(row["gain"]) > 1.2 for row in hubs)
    assert float(ring["κ"]) == pytest.approx(CYCLE_ENDS[1] / CYCLE_ENDS[0], rel=1e-2)


def test_a_part_replaces_its_own_section_of_the_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- one -->\nold\n<!-- end -->\nb\n<!-- two -->\nkept\n<!-- end -->\n")
    with section(page, "one", sys.stdout):
        print(f"new\n{DETAILS}\nlong")
    assert page.read_text() == "a\n<!-- one -->\n\nnew\n\n<!-- end -->\nb\n<!-- two -->\nkept\n<!-- end -->\n"
    with pytest.raises(SystemExit, match="no place"), section(page, "three", sys.stdout):
        pass


def test_a_round_matches_scipy(tables):
    assert [float(row["error"]) < 1e-14 for row in tables("round ms")] == [True, True]


def test_two_ranks_match_two_threads(tables, mpiexec):
    assert [float(row["difference"]) < 1e-13 for row in tables("two ranks ms")] == [True]


def test_the_borders_of_a_ring_are_counted():
    assert busiest(lc.read_graph("cycle:n=12"), np.repeat([0, 1, 2], [6, 3, 3])) == [6, 12, 2, 2]
    assert busiest(lc.read_graph("star:n=5"), np.array([0, 0, 1, 1, 1])) == [3, 5, 3, 1]


def test_the_exact_path_and_its_peers_agree(tables):
    ours, *peers = (float(row["above the bound"]) for row in tables("above the bound"))
    assert abs(ours) <= 1e-6
    assert [-1e-9 <= peer <= 1e-2 for peer in peers] == [True] * 3


def test_reading_and_clustering_finish(tables):
    assert {row["file"] for row in tables("reader")} == {"edges.txt", "matrix.mtx", "metis.graph"}
    assert [float(row["largest μ₂"]) < 1e-8 for row in tables("largest μ₂")] == [True] * 3


@pytest.mark.parametrize(("rough_kappa", "method"), [(1, "Lanczos"), (1e6, "shift-invert, Lanczos")])
def test_the_sparse_references_match_the_closed_form_of_a_torus(rough_kappa, method):
    ends, how = true_ends(metropolis_laplacian(connected("torus:shape=40x50")), rough_kappa)
    assert how == method
    np.testing.assert_allclose(ends, [4 / 5 * np.sin(np.pi / 50) ** 2, 8 / 5], rtol=1e-11)


@pytest.mark.parametrize("recipe", recipes(), ids=lambda recipe: recipe.name)
def test_every_peer_finds_its_eigenvalues(recipe):
    matrix = metropolis_laplacian(connected("ba:n=60,m=3,seed=1"))
    ends = np.linalg.eigvalsh(matrix.toarray())[[1, -1]]
    np.testing.assert_allclose(recipe.prepare(matrix, 1e-6, ends)(), ends[list(recipe.ends)], rtol=1e-6)


def test_the_loosest_right_tolerance_is_kept_and_a_wrong_answer_never_wins():
    honest = Recipe("honest", HIGH, lambda L, tol, ends: lambda: [ends[1] * (1 - 2 * tol**2)])
    liar = Recipe("liar", LOW, lambda L, tol, ends: lambda: [2 * ends[0]], tunable=False)
    contest = Contest(metropolis_laplacian(lc.read_graph(f"cycle:n={CYCLE}")), CYCLE_ENDS, 1, 60, 1)
    contest.hold([honest, liar], {}, 60)
    assert contest.entries[honest].tolerance == pytest.approx(10**-3.5)
    assert {name for name, wrong in contest.claims if wrong} == {"liar"}
    assert contest.best() is None


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_a_measurement_sees_peak_memory_and_survives_its_solver():
    assert measure(lambda: lambda: np.ones(2**23).sum()).mib == pytest.approx(64, abs=4)
    assert measure(lambda: lambda: time.sleep(60), cap=0.05).failure == "cut off at 0.05 s"
    assert measure(lambda: lambda: np.empty(2**50)).failure == "out of memory"


@pytest.mark.parametrize(
    "arguments", [["spectra"], ["--sizes", "nan"], ["--families", "tree"], ["--networks", "no/such/folder"]]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_commands_find_a_folder_given_by_a_relative_path(benchmarks_wanted, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("networks").mkdir()
    Path("networks/karate.mtx").write_text(
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
    )
    commands.run(Suite([], [], Path("networks"), [], threads=1, time_cap=60, tiny=True))
    command, _, _, rounds, *_ = capsys.readouterr().out.splitlines()[-1].split(" | ")
    assert (command, rounds) == ("| design karate.mtx", "2")
