"""Sparse matrices, as SciPy's npz and as Matrix Market's text."""

import warnings
from typing import Any, cast

import numpy as np
from scipy import sparse

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table

SPARSE_MEMBERS = {"format", "shape", "data"}
SPARSE_INDICES = {"indptr", "row", "coords", "offsets"}
# An entry as it is parsed, mirrored, and compressed.
BYTES_PER_ENTRY = 64


def read_sparse_npz(source: Source) -> Table:
    limits.check_room(
        source.name, 4 * sum(member.file_size for member in source.archive().infolist())
    )
    with source.parsing("sparse npz"):
        source.stream.seek(0)
        return sparse_table(source, sparse.load_npz(source.stream))


def read_matrix_market(source: Source, options: ReadOptions) -> Table:
    import scipy.io

    if b"%metadata_json" in source.head(512):
        source.warn(
            "Cell Ranger writes a row for each gene, and each row was read as a point. For the "
            "cells, save the transpose with scipy.sparse.save_npz.",
            kind="transposed",
        )
    with source.parsing("Matrix Market"), warnings.catch_warnings(action="ignore"):
        rows, columns, entries, layout, field, _ = scipy.io.mminfo(cast(Any, _Lines(source)))
        if field == "complex":
            raise source.error("the matrix holds complex numbers, and it must hold real ones.")
        if not rows or not columns:
            raise source.error("the matrix is empty: its shape is {}.", (rows, columns))
        limits.check_shape(source.name, rows, columns if layout == "array" else 0)
        if layout != "array" and entries > source.size:
            raise ValueError(f"it promises {entries:,} entries")
        limits.check_room(source.name, BYTES_PER_ENTRY * entries)
        matrix: Any = scipy.io.mmread(cast(Any, _Lines(source)))
        return Table([], array=matrix) if layout == "array" else sparse_table(source, matrix)


class _Lines:
    """The text from its start, with a last line end and no NUL, which SciPy's parser relies on."""

    def __init__(self, source: Source) -> None:
        self._stream = source.stream
        self._stream.seek(0)
        self._ended = False

    def read(self, size: int = -1) -> bytes:
        if chunk := self._stream.read(size):
            return chunk.replace(b"\0", b"?")
        ended, self._ended = self._ended, True
        return b"" if ended else b"\n"


def sparse_table(source: Source, matrix: Any) -> Table:
    """Any of SciPy's sparse matrices, as checked compressed rows."""
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise source.error(
            "the matrix has shape {}, and it must have a row for each point.", matrix.shape
        )
    if matrix.dtype.kind not in "biuf":
        raise source.error("the matrix holds {}, and it must hold real numbers.", matrix.dtype.name)
    limits.check_shape(source.name, matrix.shape[0], 0)
    limits.check_room(source.name, 16 * matrix.shape[0])
    if hasattr(matrix, "check_format"):  # SciPy's conversions trust the indices
        matrix.check_format()
    rows = sparse.csr_array(matrix, dtype=np.float64)
    rows.sum_duplicates()
    return Table([], sparse=rows)
