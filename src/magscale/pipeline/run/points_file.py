"""The array of points.npy. A sparse matrix is a record for each entry, then one of its shape."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale.arrays import Floats

ENTRY = np.dtype([("row", "<i8"), ("column", "<i8"), ("value", "<f8")])


def as_stored(values: Floats | csr_array) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        return np.ascontiguousarray(values)
    entries, records = values.tocoo(), np.empty(values.nnz + 1, ENTRY)
    records["row"][:-1], records["column"][:-1] = entries.coords
    records["value"][:-1] = entries.data
    records[-1] = (*values.shape, 0.0)
    return records


def load_points(path: str | Path, mapped: bool = False) -> Floats | csr_array:
    """A dense array that is `mapped` costs nothing until it is used."""
    stored: NDArray[Any] = np.load(path, mmap_mode="r" if mapped else None)
    if stored.dtype != ENTRY:
        return stored
    entries, shape = stored[:-1], (int(stored[-1]["row"]), int(stored[-1]["column"]))
    return csr_array((entries["value"], (entries["row"], entries["column"])), shape=shape)
