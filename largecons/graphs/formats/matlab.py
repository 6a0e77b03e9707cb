"""MATLAB files: SuiteSparse's struct `Problem.A`, or one square matrix. Version 7.3 is HDF5."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from largecons import limits
from largecons.errors import InputError
from largecons.graphs.assemble import numbered_from_one, with_labels
from largecons.graphs.convert import as_graph
from largecons.graphs.formats.nesting import TOO_DEEP
from largecons.graphs.formats.source import Source
from largecons.graphs.graph import Graph

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT = 1, 2, 3
_USUAL_NAMES = ("Problem", "A", "W", "L", "adjacency", "network")


def read_matlab(source: Source) -> Graph:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            is_hdf5 = source.data.startswith(b"MATLAB 7.3")
            matrix, labels = (_load_hdf5(source.data), []) if is_hdf5 else _load(source.data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy and h5py raise nearly every kind on a damaged file
        raise InputError(f"The MATLAB file is damaged or cut short ({error}). Save it again.") from error
    graph = as_graph(matrix)
    return with_labels(replace(graph, names=numbered_from_one(graph.n, graph.m)), labels)


def _load(data: bytes) -> tuple[Any, list[str]]:
    """The matrix, and the text in a cell array `labels`."""
    from scipy.io import loadmat

    _check_elements(memoryview(data)[_HEADER_BYTES:], "<" if data[126:128] == b"IM" else ">", len(data))
    variables = loadmat(io.BytesIO(data))
    if "Problem" in variables:
        return variables["Problem"]["A"][0, 0], []
    shapes = {name: value.shape for name, value in variables.items() if not name.startswith("__")}
    cells = np.ravel(variables.get("labels", []))
    labels = ["".join(map(str, cell.ravel())) for cell in cells] if cells.dtype == object else []
    return variables[_choose(name for name, shape in shapes.items() if _is_square(shape))], labels


def _check_elements(data: memoryview, order: str, packed: int, depth: int = 0) -> int:
    """Walk the tagged elements, since SciPy trusts their types and sizes. Returns the bytes unpacked."""
    if depth > limits.MAX_NESTING:
        raise InputError(TOO_DEEP)
    place = unpacked = 0
    while place < len(data):
        kind, size = struct.unpack_from(order + "II", data, place)
        if kind >> 16:  # a small element shares its tag's eight bytes
            kind, size = kind & 0xFFFF, 0
        body = data[place + 8 : place + 8 + size]
        if len(body) < size or kind not in _PLAIN_TYPES | {_MATRIX, _COMPRESSED}:
            raise ValueError("an element is incomplete or of no known type")
        if kind == _COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, limits.allowed_expansion(packed) + 1))
            unpacked += len(body)
            limits.check_expansion(packed, unpacked)
        elif kind == _MATRIX and size:
            _check_dimensions(body, order)
        if kind in (_MATRIX, _COMPRESSED):
            unpacked += _check_elements(body, order, packed, depth + 1)
        place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return unpacked


def _check_dimensions(matrix: memoryview, order: str) -> None:
    flags, _, _, size = struct.unpack_from(order + "IIII", matrix, 8)
    if flags & 0xFF in (_CELL, _STRUCT, _OBJECT):
        shape = np.frombuffer(matrix[32 : 32 + size], order + "i4")
        if shape.prod(dtype=float) > len(matrix):
            raise ValueError("an array claims more cells than it holds")


def _load_hdf5(data: bytes) -> Any:
    import h5py

    def member(group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"Its {name!r} is missing or a link, which is not followed. Save it again.")
        return group[name]

    def array(dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise InputError("Its data lies in other files, which are not opened. Save it again.")
        limits.check_expansion(len(data), dataset.nbytes)
        return dataset[()]

    with h5py.File(io.BytesIO(data)) as file:
        matrix = member(file, name := _choose(name for name in file if not name.startswith("#")))
        matrix = member(matrix, "A") if name == "Problem" else matrix
        if isinstance(matrix, h5py.Dataset):
            return array(matrix).T
        values, rows, starts = (array(member(matrix, part)) for part in ("data", "ir", "jc"))
        shape = int(matrix.attrs["MATLAB_sparse"]), len(starts) - 1
        return sp.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)


def _is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def _choose(candidates: Iterable[str]) -> str:
    names = list(candidates)
    usual = names if len(names) == 1 else [name for name in _USUAL_NAMES if name in names]
    if not usual:
        found = f"the matrices {', '.join(names)}" if names else "no square matrix"
        raise InputError(f"It holds {found}. Save the graph's matrix under the name A.")
    return usual[0]
