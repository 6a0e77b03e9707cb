"""The ends and weights in a table's rows, with the checks that keep a junk row from becoming a link."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largecons.arrays import Floats, Ints
from largecons.errors import InputError
from largecons.graphs.assemble import counted, index_numbers
from largecons.graphs.formats import headers
from largecons.graphs.formats.layout import Layout
from largecons.graphs.formats.node_ids import index_ids, whole_number
from largecons.graphs.formats.source import Source
from largecons.graphs.formats.text_matrix import WIDEST_EDGE_LIST
from largecons.graphs.tables.decimals import is_number, is_number_or_missing, parse_numbers
from largecons.graphs.tables.table import Row, Table, require_width, usual_width
from largecons.graphs.text import LineError, excerpt

_ROUNDED_BY_SPREADSHEET = re.compile(r"\d([.,]\d{1,5})?E\+\d\d")
_HASHTAG = re.compile(r"[#%][^\W\d]")


@dataclass(frozen=True)
class Columns:
    width: int
    ends: tuple[int, int]
    weight: int | None


@dataclass(frozen=True)
class Links:
    """(k, 2) `ends`: whole-number ids if there are no `names`, or else indices of the names."""

    ends: Ints
    weights: Floats | None
    names: NDArray[Any] | None = None
    notes: list[str] = field(default_factory=list)

    def indexed(self) -> tuple[Ints, NDArray[Any]]:
        return index_numbers(self.ends) if self.names is None else (self.ends, self.names)


def choose_columns(layout: Layout, source: Source) -> Columns:
    header, body = layout.header, layout.body
    width = len(header) if header else usual_width(body)
    if not header and (source.format == "ncol" or min(row.written for row in body) > width == 2):
        width = min(max(len(row.cells) for row in body), 3)  # the weight is optional
    if width < 2:
        raise LineError(
            body[0].line, "A link needs two nodes. Separate them by a space, tab, comma or semicolon."
        )
    numeric = [
        all(is_number_or_missing("".join(row.cells[i : i + 1])) for row in body) for i in range(min(width, 3))
    ]
    if source.columns:
        first, second = (headers.find_column(name, header, width) for name in source.columns)
        if first == second:
            raise InputError("--columns names one column twice. Give the two ends of a link.")
        ends = first, second
    else:
        ends = _ends_by_name(header, numeric) if header else _ends_by_place(body, width, source)
    others = [column for column in range(width) if column not in ends]
    weight: int | None = None
    if source.weight_column:
        weight = headers.find_column(source.weight_column, header, width)
    elif header:
        weight = headers.weight_column(header, others)
        if weight is None and others == [2] and numeric[2] and headers.may_be_weight(header[2]):
            weight = 2
    elif others[:1] == [2] and (numeric[2] or not source.columns):
        weight = 2
    return Columns(width, ends, weight)


def read_links(table: Table, first: Row, columns: Columns, header: list[str] | None, source: Source) -> Links:
    """The links from the row `first` on."""
    numbers = table.numbers(first) if len(first.cells) == columns.width else None
    # A slice, where it will do, saves copying the columns.
    ends = slice(2) if columns.ends == (0, 1) else list(columns.ends)
    if numbers and numbers.plain.reshape(-1, columns.width)[:, ends].all():
        rows = numbers.table()
        # Among semicolons 1.234 needs a closer look.
        if table.delimiter != ";" or rows.dtype.kind == "i":
            weights = None if columns.weight is None else rows[:, columns.weight].astype(np.float64)
            return Links(
                rows[:, ends].astype(np.int64 if rows.dtype.kind == "f" else np.int32, copy=False), weights
            )
    return _read_cells(table, first, columns, header, source)


def _ends_by_name(header: list[str], numeric: list[bool]) -> tuple[int, int]:
    if ends := headers.end_columns(header):
        return ends
    shown = excerpt(", ".join(header))
    if headers.is_node_table(header):
        raise InputError(
            f"Its header {shown} is that of a table of nodes. Give the edges' file, or --columns."
        )
    if headers.is_id(header[0]) and len(header) in (3, 4):
        return 1, 2
    if len(header) == 2 or (len(header) == 3 and numeric[2] and numeric[0] == numeric[1]):
        return 0, 1
    raise InputError(f"Its header {shown} leaves it ambiguous which columns are linked. Give --columns A,B.")


def _ends_by_place(body: list[Row], width: int, source: Source) -> tuple[int, int]:
    if source.format_stated and source.format != "csv":
        return 0, 1
    rows = [row.cells for row in body if len(row.cells) == width]
    if width > 2 and (
        (width > WIDEST_EDGE_LIST and source.format not in ("konect", "snap"))
        or not any(is_number_or_missing(cells[2]) for cells in rows)
        or not any(character.isalnum() for cells in rows for character in cells[1])  # an arrow
        or (len(rows) > 1 and {cell for cells in rows for cell in cells} == {"0", "1"})
    ):
        raise LineError(
            body[0].line,
            f"Rows of {width} cells such as {excerpt(' '.join(body[0].cells))} are ambiguous. Give the columns of "
            "a link's ends, such as --columns 1,2; a matrix must have as many rows as columns.",
        )
    return 0, 1


def _read_cells(
    table: Table, first: Row, columns: Columns, header: list[str] | None, source: Source
) -> Links:
    rows, notes = _data_rows(table, first, columns, header)
    if source.format == "ncol":
        rows = [row._replace(written=3) if len(row.cells) == 2 else row for row in rows]
        columns = (
            Columns(3, (0, 1), 2) if any(len(row.cells) == 3 for row in rows) and not header else columns
        )
    require_width(rows, columns.width)
    for row in rows:
        row.cells.extend([""] * (columns.width - len(row.cells)))
        if row.cells == header:
            raise LineError(row.line, "The header is repeated. Remove it.")
    head, tail = columns.ends
    ends = [end for row in rows for end in (row.cells[head], row.cells[tail])]
    if "" in ends:
        raise LineError(rows[ends.index("") // 2].line, "One end of the link is empty. Correct or remove it.")
    if not source.columns and source.format != "ncol":
        notes += _check_ids(ends, rows, has_header=header is not None)
    weights = None
    if columns.weight is not None:
        cells = [row.cells[columns.weight] for row in rows]
        weights = parse_numbers(cells, [row.line for row in rows], table.delimiter) if any(cells) else None
    pairs, names, lookalikes = index_ids(ends)
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", name) for name in names.tolist()):
        return Links(names.astype(np.int64)[pairs], weights, notes=notes)
    return Links(pairs, weights, names, notes + lookalikes)


def _data_rows(
    table: Table, first: Row, columns: Columns, header: list[str] | None
) -> tuple[list[Row], list[str]]:
    """The rows without comments. In a table of names, `#tag` may be a name instead."""
    rows = list(table.rows(first))
    if not re.search(rb"(?m)^[#%][^\s\d#%]", table.data) or all(is_number(row.cells[0]) for row in rows):
        return rows, []
    top = next((row.line for row in table.head if row.cells == header), 0)
    known = {row.line for row in table.rows()}
    tagged = [
        row
        for row in table.rows(comments=True)
        if row.line > top
        and row.line not in known
        and _HASHTAG.match(row.cells[0])
        and row.written == columns.width
    ]
    if not tagged:
        return rows, []
    lines = f"{counted(len(tagged), 'line')} beginning with # or %, from line {tagged[0].line},"
    if (top and table.delimiter) or any(_HASHTAG.match(cell) for row in rows for cell in row.cells):
        return sorted(rows + tagged), [f"Read {lines} as links."]
    return rows, [f"Skipped {lines} as comments. Quote a name that begins so."]


def _check_ids(ends: list[str], rows: list[Row], has_header: bool) -> list[str]:
    """Refuse ids that show a misread table or a junk row."""

    def fault(cell: str, problem: str) -> LineError:
        remedy = "Correct it, or give --columns to take every id as it is."
        return LineError(rows[ends.index(cell) // 2].line, f"{excerpt(cell)} {problem}. {remedy}")

    distinct = dict.fromkeys(ends)
    odd = [cell for cell in distinct if whole_number(cell) is None and not cell.isdecimal()]
    for cell in odd:
        if _ROUNDED_BY_SPREADSHEET.fullmatch(cell):
            raise fault(cell, "is an id that a spreadsheet has rounded")
    if odd and not has_header and all(map(is_number, odd)):
        raise fault(odd[0], "is not a whole number, so it is unlikely to be a node")
    strays = set(odd)
    stray_rows = len({place // 2 for place, cell in enumerate(ends) if cell in strays})
    if odd and stray_rows <= max(1, len(rows) // 20) and len(rows) > 2:
        if not has_header:
            raise fault(odd[0], "is not a number, as the other ids are")
        return [
            f"Read {excerpt(odd[0])} on line {rows[ends.index(odd[0]) // 2].line} as a node among numbers."
        ]
    return []
