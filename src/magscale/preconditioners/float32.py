"""Arithmetic with the float32 bases of low-rank terms."""

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats

Singles = NDArray[np.float32]


def without_subnormals(values: Floats | Singles) -> Singles:
    """In float32, with what is far below its rounding set to 0, so that no product is slow."""
    single = values.astype(np.float32)
    single += np.float32(1e-10)
    single -= np.float32(1e-10)
    return single


def times(rows: Floats, matrix: Singles) -> Floats:
    """The product of float64 rows with a float32 matrix, which is not copied."""
    # One row at a time, the BLAS reads the matrix as it lies. Sizes keep float32 in range.
    sizes = np.abs(rows).max(axis=1, keepdims=True) + np.finfo(float).tiny
    products: Floats = sizes * [row @ matrix for row in (rows / sizes).astype(np.float32)]
    return products
