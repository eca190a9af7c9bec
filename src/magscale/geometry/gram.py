"""Euclidean distances between long rows, by the BLAS's matrix product."""

import numpy as np
from scipy.linalg import blas

from magscale.arrays import Floats, row_blocks, upper_squares
from magscale.cholesky import LARGEST_WHOLE

# Columns that are centred at a time, so that the points need no whole copy.
_COLUMNS = 512
_CENTRE_SAMPLED = 64
# A squared distance below this share of the two squared lengths has lost too many digits.
_CANCELLED = 1 / 32
# With more such pairs than this for each point, measuring them one by one would be slow.
_MOST_RETAKEN = 4


def gram_distances(points: Floats) -> Floats | None:
    """The square matrix of distances, or None if the native code would do better."""
    n, dimension = points.shape
    if n > LARGEST_WHOLE:
        return None
    centre = points[:: max(1, n // _CENTRE_SAMPLED)].mean(axis=0)
    gram = np.zeros((n, n))
    for start in range(0, dimension, _COLUMNS):
        centred = points[:, start : start + _COLUMNS] - centre[start : start + _COLUMNS]
        blas.dsyrk(-2.0, centred.T, 1.0, gram.T, trans=True, lower=True, overwrite_c=True)

    lengths, retaken = gram.diagonal() / -2, 0
    for rows, columns in upper_squares(n):
        sums = lengths[rows, None] + lengths[columns]
        squares = gram[rows, columns] + sums
        cancelled = squares < _CANCELLED * sums
        first, second = np.nonzero(np.triu(cancelled, 1) if rows == columns else cancelled)
        if (retaken := retaken + len(first)) > _MOST_RETAKEN * n:
            return None
        for some in row_blocks(len(first), dimension):
            gaps = points[rows][first[some]] - points[columns][second[some]]
            squares[first[some], second[some]] = np.einsum("ij,ij->i", gaps, gaps)
        if rows == columns:
            squares = np.triu(squares, 1)
            squares = squares + squares.T
        np.sqrt(squares, out=gram[rows, columns])
        gram[columns, rows] = gram[rows, columns].T
    return gram
