"""The form in which every format hands over its content: named columns, in blocks of rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale.arrays import Indices
from magscale.io.reading.source import quoted
from magscale.messages import FilePlace


@dataclass(frozen=True)
class Block:
    """Some rows of each column, and the line or row of the file that each came from."""

    columns: Sequence[pa.Array]
    lines: Indices


@dataclass(frozen=True)
class Table:
    """Columns whose roles are not settled yet. A bare `array` or `sparse` matrix has no blocks."""

    names: list[str]  # "" where the file gives none; a bare matrix may have an empty list
    blocks: Iterator[Block] = field(default_factory=lambda: iter(()))
    array: NDArray[Any] | None = None
    sparse: csr_array | None = None
    index: frozenset[int] = frozenset()  # columns that the file marks as row names
    typed: bool = True  # the file tells numbers from text
    stated_coordinates: bool = False  # the format says which columns they are
    decimal: str | None = None
    row_word: str = "row"
    # Filled while the blocks are read: columns whose spelling is needed no more.
    numeric: set[int] = field(default_factory=set)
    # What the file says about each row of a bare matrix. These are not among the columns.
    labels: Mapping[str, pa.Array] = field(default_factory=dict)
    lines: Indices | None = None  # of the rows of a sparse matrix, if the file has one for each
    first_index: int | None = None  # as in `Dataset`

    def name(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def row(self, line: int) -> FilePlace:
        return FilePlace.of(self.row_word, line)

    def column(self, column: int) -> FilePlace:
        name = self.names[column]
        return FilePlace.of("column", f"{column + 1} ({quoted(name)})" if name else column + 1)

    def cell(self, line: int, column: int) -> FilePlace:
        return self.row(line) + self.column(column)


def numbered(batches: Iterator[pa.RecordBatch]) -> Iterator[Block]:
    start = 1
    for batch in batches:
        if len(batch):
            yield Block(batch.columns, np.arange(start, start + len(batch)))
        start += len(batch)


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_number(kind: pa.DataType) -> bool:
    types = pa.types
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def is_list(kind: pa.DataType) -> bool:
    types = pa.types
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def decoded(cells: pa.Array) -> pa.Array:
    """The values of a column of categories."""
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def blank_cells(cells: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(pc.equal(pc.utf8_trim_whitespace(cells), "").fill_null(True))


def as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # nested values, or bytes that are no UTF-8
        cells = [None if cell is None else str(cell) for cell in column.to_pylist()]
        return pa.array(cells, pa.string())
