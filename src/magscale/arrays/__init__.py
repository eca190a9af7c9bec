"""The array types that every layer passes around, and work on arrays that layers share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)


def slices(count: int, step: int) -> list[slice]:
    """Slices that take `count` items `step` at a time. The last may reach beyond them."""
    return [slice(start, start + step) for start in range(0, count, step)]


def row_blocks(rows: int, width: int | None = None) -> list[slice]:
    """Slices that take a matrix, square by default, in pieces that stay in the cache."""
    return slices(rows, max(1, (1 << 17) // (width or rows)))


def upper_squares(n: int) -> list[tuple[slice, slice]]:
    """Squares that cover the upper triangle. Each stays in the cache with its mirror image."""
    sides = slices(n, 192)
    return [(rows, columns) for k, rows in enumerate(sides) for columns in sides[k:]]
