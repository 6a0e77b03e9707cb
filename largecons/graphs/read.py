"""Read a graph from a file or a generator string."""

import io
import os
from pathlib import Path

import numpy as np

from largecons.atomic import PathLike
from largecons.graphs import generators
from largecons.graphs.assemble import assemble, index_names, index_numbers
from largecons.graphs.graph import Graph
from largecons.graphs.text import load, naming, to_utf8

FORMATS = ["edgelist"]


def read_graph(source: PathLike, *, format: str | None = None, **options: object) -> Graph:
    if isinstance(source, str) and generators.is_generator(source) and not os.path.lexists(source):
        return generators.from_string(source)
    with naming(source):
        data, name = load(source)
        text = to_utf8(data)[0].decode()
        if text.startswith("%%MatrixMarket"):
            import scipy.io

            from largecons.graphs.matrix import from_sparse

            return from_sparse(scipy.io.mmread(io.BytesIO(data)))
        if name.endswith(".gml"):
            import tempfile

            import igraph

            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "g").write_text(text)
                parsed = igraph.Graph.Read_GML(f"{folder}/g")
            return assemble(parsed.vcount(), np.array(parsed.get_edgelist()))
        rows = [line.replace(",", " ").split() for line in text.split("\n") if line[:1] not in ("#", "%")]
        if name.endswith(".graph"):
            step = 2 if rows[0][2:] == ["1"] else 1
            pairs = [(i, int(j) - 1) for i, row in enumerate(rows[1:]) for j in row[::step]]
            return assemble(int(rows[0][0]), np.array(pairs), mirrored=True)
        rows = [row for row in rows if row and row[0].lower() != "source"]
        rows = rows[len(rows[0]) != len(rows[-1]) :]
        ends = [end for row in rows for end in row[:2]]
        numeric = all(map(str.isdecimal, ends))
        ids, names = index_numbers(np.array(ends, int).reshape(-1, 2)) if numeric else index_names(ends)
        return assemble(
            len(names), ids, np.array([r[2] for r in rows], float) if rows[0][2:] else None, names
        )
