"""Sparse matrices, as SciPy's npz and from other formats."""

from typing import Any

import numpy as np
from scipy import sparse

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
