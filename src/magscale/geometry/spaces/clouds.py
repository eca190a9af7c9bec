"""The forms of rows that the native code reads."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale import _native
from magscale.arrays import Floats

Bits = NDArray[np.uint32]
Rows = Floats | Bits | csr_array
"""Coordinates, packed bits or sparse rows."""


def cloud_of(rows: Rows, kernel: str | None) -> _native.Cloud:
    """The rows cut into tiles. Without a native metric's name, they are distances."""
    if not isinstance(rows, np.ndarray):
        assert kernel is not None
        starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
        return _native.Cloud.of_sparse_rows(starts, columns, rows.data, rows.shape[1], kernel)
    if rows.dtype == np.uint32:
        assert kernel is not None
        return _native.Cloud.of_bits(np.asarray(rows, np.uint32), kernel)
    values = np.asarray(rows, np.float64)
    return _native.Cloud(values, kernel) if kernel else _native.Cloud(values)


def size_of(rows: Rows) -> int:
    """The bytes that they take."""
    return rows.nbytes if isinstance(rows, np.ndarray) else 12 * rows.nnz + 8 * rows.shape[0]
