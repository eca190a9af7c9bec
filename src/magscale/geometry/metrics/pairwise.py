"""Whole matrices of distances between rows, filled by all threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from magscale import _native
from magscale.arrays import Floats, row_blocks, upper_squares
from magscale.blas import blas_threads
from magscale.geometry.metrics.gram import gram_distances

Task = TypeVar("Task")

LEAST_TILED_WORK = 200_000
"""With fewer terms than this in all, SciPy measures distances before tiles could be cut."""
# From this many dimensions, the BLAS is quicker at a square matrix than the native tiles.
_LEAST_GRAM_DIMENSION = 256
# A distance below this share of a point's length has lost digits to the rounding of that point.
_BLURRED = 2.0**-10


def in_threads(work: Callable[[Task], None], tasks: Sequence[Task], threads: int) -> None:
    """Do each task. Floating-point faults pass in silence, for the caller to find and name."""

    def quietly(task: Task) -> None:
        with np.errstate(all="ignore"):
            work(task)

    if threads == 1 or len(tasks) == 1:
        for task in tasks:
            quietly(task)
        return
    with blas_threads(1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(quietly, tasks))


def symmetric_matrix(n: int, block: Callable[[slice, slice], Floats], threads: int) -> Floats:
    """The matrix with a diagonal of zeros whose upper triangle `block(rows, columns)` gives."""
    matrix = np.empty((n, n))

    def fill(square: tuple[slice, slice]) -> None:
        rows, columns = square
        values = block(rows, columns)
        if rows == columns:
            values = np.triu(values, 1)
            values = values + values.T
        matrix[rows, columns] = values
        matrix[columns, rows] = values.T

    in_threads(fill, upper_squares(n), threads)
    return matrix


def euclidean_matrix(points: Floats, threads: int) -> Floats:
    """By inner products, except for pairs so close that those would cancel."""
    n, dimension = points.shape
    if points.size * n < LEAST_TILED_WORK:
        return cdist(points, points)
    if dimension >= _LEAST_GRAM_DIMENSION:
        with blas_threads(threads):
            if (distances := gram_distances(points)) is not None:
                return distances
    distances = np.empty((n, n))
    _native.Cloud(points, "euclidean").measure(None, distances, threads)
    return distances


def squared(distances: Floats, factor: float, threads: int, whole: bool = False) -> Floats:
    """`factor` times the squares, in place. If they are `whole`, the roots' rounding is undone."""

    def square(rows: slice) -> None:
        block = distances[rows]
        block *= block
        block *= factor
        if whole:
            np.rint(block, out=block)

    in_threads(square, row_blocks(len(distances)), threads)
    return distances


def mapped_matrix(rows: Floats, linear: Callable[[Floats], Floats], threads: int) -> Floats:
    """The lengths of `linear(x - y)`. Close rows are subtracted first, which keeps their digits."""
    points = linear(rows - np.median(rows, axis=0))
    distances = euclidean_matrix(points, threads)
    blurred = _BLURRED * np.linalg.norm(points, axis=1)

    def retake(block: slice) -> None:
        i, j = np.nonzero(distances[block, block.start :] < blurred[block, None])
        i, j = i[i < j] + block.start, j[i < j] + block.start
        for some in row_blocks(len(i), rows.shape[1]):
            lengths = np.linalg.norm(linear(rows[i[some]] - rows[j[some]]), axis=1)
            distances[i[some], j[some]] = distances[j[some], i[some]] = lengths

    in_threads(retake, row_blocks(len(rows)), threads)
    return distances
