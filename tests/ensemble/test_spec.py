import codecs
import resource
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from largecons.ensemble.manifest import Manifest
from largecons.ensemble.share import Share
from largecons.ensemble.spec_file import read_spec
from largecons.errors import InputError

ER = {"family": "er", "n": 10, "density": 0.5}


def test_dry_run_counts_and_writes_nothing(cli, study, tmp_path):
    assert cli("ensemble", study, "--dry-run", "-o", tmp_path / "r.h5").stdout.startswith("80 tasks")
    assert cli("ensemble", study, "--dry-run", "--json").json["swept"] == ["density", "weights"]
    assert not list(tmp_path.iterdir())


def test_tasks_cover_each_combination_once():
    design = {"weights": ["fssc", "uniform"], "tol": [1e-3, 1e-6]}
    spec = read_spec({"samples": 3, "graph": ER | {"n": range(8, 11)}, "design": design})
    columns = spec.parameter_columns(np.arange(spec.tasks))
    assert len(set(zip(*(columns[name] for name in ("n", "sample", "weights", "tol")), strict=True))) == 36
    assert spec.tasks == 36
    assert [spec.options(task)["tol"] for task in range(36)] == columns["tol"].tolist()


def test_a_shape_is_one_value_and_a_list_of_shapes_is_swept():
    assert read_spec({"graph": {"family": "grid", "shape": [3, 4]}}).tasks == 1
    spec = read_spec({"graph": {"family": "grid", "shape": [[3, 4], [2, 2, 2]]}})
    assert spec.parameter_columns(np.arange(2))["shape"].tolist() == [b"3x4", b"2x2x2"]


def test_none_can_be_swept_and_equal_names_are_kept_apart():
    spec = read_spec({"graph": ER, "design": {"robust": ["none", "permanent"]}})
    assert [spec.options(task)["robust"] for task in (0, 1)] == [None, "permanent"]
    design = {"scheme": "polynomial", "degree": [2, 3]}
    spec = read_spec({"graph": {"family": "regular", "n": 10, "degree": [3, 4]}, "design": design})
    assert spec.swept == ["graph_degree", "degree"]


def test_a_graph_seed_depends_only_on_parameters_and_sample():
    small = read_spec({"samples": 2, "graph": ER | {"n": 10.0}})
    design = {"weights": ["fssc", "uniform"]}
    large = read_spec({"samples": 5, "graph": ER | {"density": [0.3, 0.5]}, "design": design})
    assert small.graph_seed(1, 0) == large.graph_seed(12, 0) == large.graph_seed(13, 0)
    assert len({large.graph_seed(task, redraws) for task in range(20) for redraws in (0, 1)}) == 20
    assert read_spec({"seed": 1, "graph": ER}).graph_seed(0, 0) != small.graph_seed(0, 0)


def test_the_recorded_spec_reads_back_and_key_order_does_not_count():
    spec = read_spec({"graph": ER | {"n": [8, 9]}, "design": {"tol": [1e-3, 1e-4], "robust": "none"}})
    recorded = Manifest.of(spec)
    shuffled = {
        key: dict(reversed(v.items())) if isinstance(v, dict) else v for key, v in recorded.spec.items()
    }
    assert Manifest.of(read_spec(shuffled)).fingerprint() == recorded.fingerprint()
    assert [read_spec(shuffled).options(task) for task in range(4)] == [
        spec.options(task) for task in range(4)
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sample": 3}, "'sample'. Did you mean 'samples'"),
        ({"graph": ER | {"densty": 1}}, "'densty'. Did you mean 'density'"),
        ({"graph": {"famly": "er"}}, "Did you mean 'family'"),
        ({"design": {"wieghts": "fssc"}}, "Did you mean 'weights'"),
        ({"design": {"weights": ["fssc", "clusterd"]}}, "Did you mean 'clustered'"),
        ({"design": {"samples": 3}}, "Put it at the top"),
        ({"threads": 2}, r"Put it under \[design\]"),
        ({"design": {"tol": [1e-6, -1]}}, "tol = -1"),
        ({"design": {"tol": "small"}}, "tol"),
        ({"design": {"weights": []}}, "empty list"),
        ({"design": {"weights": [["fssc"]]}}, "plain list"),
        ({"design": {"weights": "given"}}, "only with files"),
        ({"design": 3}, "one table"),
        ({"graph": ER | {"density": [0.5, 1.5]}}, "density = 1.5"),
        ({"graph": ER | {"n": [10, 10.0]}}, "twice"),
        ({"graph": ER | {"n": 10**12}}, "limit"),
        ({"graph": ER | {"files": ["a"]}}, "exactly one"),
        ({"graph": ER | {"family": ["er", "ba"]}}, "cannot be swept"),
        ({"graph": ER | {"seed": 1}, "samples": 2}, "same graph"),
        ({"graph": ER | {"disconnected": "resampel"}}, "Did you mean 'resample'"),
        ({"graph": {"family": "path", "n": 4, "disconnected": "resample"}}, "Only a random family"),
        ({"graph": {"files": ["no/such/*.mtx"]}}, "No file matches"),
        ({"store": ["spectrum"]}, "Did you mean 'spectra'"),
        ({"samples": 0}, "samples"),
        ({"samples": True}, "samples"),
        ({"samples": float("nan")}, "samples"),
        ({"seed": -1}, "seed"),
        ({"seed": "1"}, "without quotes"),
        ({"seed": 2**70}, "limit"),
        ({"diameter": "yes"}, "true or false"),
    ],
)
def test_a_mistake_is_named(table, message):
    with pytest.raises(InputError, match=message):
        read_spec({"graph": ER} | table)


def test_an_empty_spec_is_called_empty(tmp_path):
    (tmp_path / "s.toml").write_text("# nothing yet\n")
    with pytest.raises(InputError, match="spec is empty"):
        read_spec(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_saved_on_windows_reads_the_same(study, tmp_path, encoding):
    saved = tmp_path / "saved.toml"
    saved.write_bytes(codecs.encode(("# Rényi" + study.read_text()).replace("\n", "\r\n"), encoding))
    assert read_spec(saved) == read_spec(study)


WIDE = list(range(10, 2010))
HUGE = {
    "samples": ("samples = 1000000000000\n[graph]\nfamily = 'path'\nn = 4", "limit"),
    "product": (f"[graph]\nfamily = 'ws'\nn = {WIDE}\ndegree = {WIDE}\np = {WIDE}", "limit"),
    "nested lists": ("seed = " + "[" * 100_000, "not valid TOML"),
    "nested keys": ("a." * 200_000 + "a = 1 # a, b", "limit"),
    "nested table": ("[" + "a." * 200_000 + "a]", "limit"),
}


def test_huge_specs_are_refused_within_a_cap_on_memory_and_time(launch, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    for name, (text, _) in HUGE.items():
        (tmp_path / name).write_text(text)
    each = (
        "import sys; from largecons.cli import main; "
        "print(*(main(['ensemble', name, '-o', 'r.h5']) for name in sys.argv[5:]))"
    )
    prefix = ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-c", each]
    job = launch(*HUGE, prefix=prefix, preexec_fn=cap, cwd=tmp_path)
    job.finish()
    assert job.out.split() == ["2"] * len(HUGE), job.err
    for line, (name, (_, message)) in zip(job.err.splitlines(), HUGE.items(), strict=True):
        assert name in line
        assert message in line


@given(st.integers(1, 300), st.integers(1, 40))
def test_slices_partition_the_tasks(tasks, count):
    shares = [Share(index, count) for index in range(count)]
    assert sorted(share.task(block) for share in shares for block in range(share.size(tasks))) == [
        *range(tasks)
    ]


@pytest.mark.parametrize(("count", "designs"), [(2, 2), (2, 4), (4, 2), (6, 3)])
def test_a_slice_gets_its_share_of_each_design(count, designs):
    counts = Counter(Share(0, count).task(block) % designs for block in range(600))
    assert min(counts[design] for design in range(designs)) > 0.9 * 600 / designs
