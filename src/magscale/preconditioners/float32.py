"""Arithmetic with the float32 bases of low-rank terms."""

import numpy as np

from magscale.arrays import Floats, Singles


def without_subnormals(values: Floats | Singles) -> Singles:
    """Convert to float32 and round tiny values to 0, since subnormal numbers make products slow."""
    single = values.astype(np.float32)
    single += np.float32(1e-10)
    single -= np.float32(1e-10)
    return single


def times(rows: Floats, matrix: Singles) -> Floats:
    """The product of float64 rows with a float32 matrix, which is not copied."""
    # Given one row at a time, BLAS reads the matrix in place instead of repacking it. Each row is
    # scaled to at most 1, so that it neither overflows nor underflows in float32.
    sizes = np.abs(rows).max(axis=1, keepdims=True) + np.finfo(float).tiny
    products: Floats = sizes * [row @ matrix for row in (rows / sizes).astype(np.float32)]
    return products
