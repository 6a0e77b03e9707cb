"""Time and peak memory of reading large text files, beside igraph and SciPy.

    python -m runners.bench_reading [--tiny] [--repeats N]

Each reading runs in a new process, after its imports, on a file in the page cache. The links are random and
in random order, with mean degree 20. Ours includes merging repeats and dropping self-loops, which the peers
leave undone: igraph is also shown with `simplify`, and SciPy with its conversion to CSR.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from largecons.cli.output import print_table


class Reader(NamedTuple):
    file: str
    name: str
    setup: str
    edges: str  # an expression that reads `path` and counts its edges
    merges: bool = True


OURS = "largecons", "from largecons.graphs.read import read_graph", "read_graph(path).m"
IGRAPH = "igraph.Graph.Read_Edgelist(path, directed=False)"
READERS = [
    Reader("edges.txt", *OURS),
    Reader("edges.txt", "igraph Read_Edgelist", "import igraph", f"{IGRAPH}.ecount()", merges=False),
    Reader("edges.txt", "igraph Read_Edgelist, simplify", "import igraph", f"{IGRAPH}.simplify().ecount()"),
    Reader("matrix.mtx", *OURS),
    Reader("matrix.mtx", "SciPy mmread, tocsr", "import scipy.io", "scipy.io.mmread(path).tocsr().nnz // 2"),
    Reader("metis.graph", *OURS),
]

# VmHWM, unlike ru_maxrss, does not inherit the parent's peak.
MEASURE = """
import json, re, sys, time
from pathlib import Path
{setup}
def peak():
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) / 1024
path, before, start, start_cpu = sys.argv[1], peak(), time.perf_counter(), time.process_time()
edges = {edges}
print(json.dumps([time.perf_counter() - start, time.process_time() - start_cpu, peak() - before, edges]))
"""


def write_files(folder: Path, listed: int) -> int:
    """One random graph in the three formats. Returns its number of distinct links."""
    n, rng = listed // 10, np.random.default_rng(0)
    pairs = rng.integers(n, size=(listed, 2))
    write_pairs(folder / "edges.txt", "", pairs)
    pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]])
    upper = sp.coo_array((np.ones(len(pairs)), pairs.T), shape=(n, n)).tocsr()
    banner = f"%%MatrixMarket matrix coordinate pattern symmetric\n{n} {n} {upper.nnz}\n"
    write_pairs(folder / "matrix.mtx", banner, rng.permutation(np.column_stack(upper.nonzero()[::-1])) + 1)
    both = (upper + upper.T).tocsr()
    with (folder / "metis.graph").open("w") as file:
        file.write(f"{n} {upper.nnz}\n")
        for row in np.split(both.indices + 1, both.indptr[1:-1]):
            file.write(" ".join(map(str, row.tolist())) + "\n")
    return upper.nnz


def write_pairs(path: Path, header: str, pairs: np.ndarray) -> None:
    with path.open("w") as file:
        file.write(header)
        for block in np.array_split(pairs, 100):
            file.write("%d %d\n" * len(block) % tuple(block.ravel().tolist()))


def measure(reader: Reader, folder: Path, expected: int, repeats: int) -> np.ndarray:
    """The least seconds, CPU seconds and MiB over `repeats` readings."""
    script = MEASURE.format(setup=reader.setup, edges=reader.edges)
    command = [sys.executable, "-c", script, str(folder / reader.file)]
    runs = np.array([json.loads(subprocess.check_output(command)) for _ in range(repeats)])
    if (runs[:, 3] != expected).any():
        raise SystemExit(f"{reader.name} read {runs[0, 3]:.0f} edges from {reader.file}, not {expected}.")
    return runs[:, :3].min(axis=0)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tiny", action="store_true", help="one small size, to check that it runs")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    sizes, repeats = ([10**4], 1) if options.tiny else ([10**6, 10**7], options.repeats)
    results = {}
    for listed in sizes:
        with tempfile.TemporaryDirectory() as folder:
            distinct = write_files(Path(folder), listed)
            for reader in READERS:
                results[listed, reader] = measure(
                    reader, Path(folder), distinct if reader.merges else listed, repeats
                )
    rows = [
        [reader.file, reader.name, f"{listed:,}", f"{wall:.3f}", f"{cpu:.3f}", f"{memory:.0f}"]
        for (listed, reader), (wall, cpu, memory) in results.items()
    ]
    print_table(["file", "reader", "edges", "seconds", "CPU seconds", "MiB"], rows, text_columns=2)
    ours, peer = results[sizes[-1], READERS[0]], results[sizes[-1], READERS[1]]
    print(f"\nEdge list of {sizes[-1]:,}: {peer[0] / ours[0]:.1f} times the speed of Read_Edgelist.")
    if len(sizes) > 1:
        time, _, memory = ours / results[sizes[0], READERS[0]]
        print(f"Ten times the edges take {time:.1f} times the time and {memory:.1f} times the memory.")


if __name__ == "__main__":
    main()
