"""Euclidean distances between long rows, by the BLAS's matrix product."""

import numpy as np
from scipy.linalg import blas

from magscale.arrays import Floats, row_blocks, upper_squares
from magscale.cholesky import LARGEST_WHOLE

# Columns that are centred at a time, so that the points need no whole copy.
_COLUMNS = 512
_CENTRE_SAMPLED = 64
# A centre with less than this share of the points' squared length cancels no digits.
_NEGLIGIBLE_OFFSET = 1 / 4
# A squared distance below this share of the two squared lengths has lost too many digits.
_CANCELLED = 1 / 32
# With more such pairs than this for each point, measuring them one by one would be slow.
_MOST_RETAKEN = 4


def gram_distances(points: Floats) -> Floats | None:
    """The square matrix of distances, or None if the native code would do better."""
    n, dimension = points.shape
    if n > LARGEST_WHOLE:
        return None
    squares, lengths = _squared_distances(points)
    retaken = 0
    for rows, columns in upper_squares(n):
        block = squares[rows, columns]
        if rows == columns:
            block += block.T
            np.fill_diagonal(block, np.inf)
        if block.min() < _CANCELLED * (lengths[rows].max() + lengths[columns].max()):
            first, second = np.nonzero(
                block < _CANCELLED * (lengths[rows, None] + lengths[columns])
            )
            retaken += len(first) // (2 if rows == columns else 1)
            if retaken > _MOST_RETAKEN * n:
                return None
            for some in row_blocks(len(first), dimension):
                gaps = points[rows][first[some]] - points[columns][second[some]]
                block[first[some], second[some]] = np.einsum("ij,ij->i", gaps, gaps)
        np.sqrt(block, out=block)
        if rows != columns:
            squares[columns, rows] = block.T
    np.fill_diagonal(squares, 0.0)
    return squares


def _squared_distances(points: Floats) -> tuple[Floats, Floats]:
    """The upper triangle of `|x|² + |y|² - 2 x·y` about the points' centre, and each `|x|²`."""
    n, dimension = points.shape
    sample = points[:: max(1, n // _CENTRE_SAMPLED)]
    centre = sample.mean(axis=0)
    # Points that lie about 0 already need no copy.
    centred = centre @ centre < _NEGLIGIBLE_OFFSET * np.einsum("ij,ij->i", sample, sample).min()
    gram = np.zeros((n, n))
    for start in [0] if centred else range(0, dimension, _COLUMNS):
        some = slice(start, start + _COLUMNS)
        part = points if centred else points[:, some] - centre[some]
        blas.dsyrk(-2.0, part.T, 1.0, gram.T, trans=True, lower=True, overwrite_c=True)
    lengths = gram.diagonal() / -2
    blas.dsyr2(1.0, lengths, np.ones(n), a=gram.T, lower=True, overwrite_a=True)
    return gram, lengths
