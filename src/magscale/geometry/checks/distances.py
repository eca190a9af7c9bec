"""Checks a matrix of distances."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform

from magscale.arrays import Floats, Mask, row_blocks, upper_squares
from magscale.errors import InputError
from magscale.geometry.advice import MERGE
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.checks.containers import GRAPH_METRIC
from magscale.geometry.copies.matrix_rounding import MatrixRounding
from magscale.geometry.copies.rounding import NEAR_ONE
from magscale.machine import require_memory
from magscale.messages import DATA, Parts, Position, compose

# The distances, their condensed form while they are made, and a mask of a byte an entry.
_BYTES_PER_ENTRY = 8 + 4 + 1
_IF_NOISE = compose("If this is noise, pass {} with a distance above it.", MERGE)


def require_matrix_memory(n: int) -> None:
    """Refuse at once a stored space that could not be held."""
    require_memory(
        _BYTES_PER_ENTRY * n**2,
        f"A stored matrix of distances between {n:,} points",
        "Take a sample, or pass coordinates with the euclidean, cityblock or chord metric, "
        "which need no matrix.",
    )


def as_distances(data: ArrayLike, merge: float | None) -> tuple[Floats, MatrixRounding]:
    """A new square, symmetric matrix from a square or condensed one, and its rounding as given."""
    if hasattr(data, "toarray"):
        text = (
            "{} is a sparse matrix, whose gaps would be read as distances of 0. If it is a graph, "
            "pass {}. If it holds similarities, pass {metric=similarity}."
        )
        raise InputError(compose(text, DATA, GRAPH_METRIC))
    if shape := getattr(data, "shape", None):
        require_matrix_memory(_count_points(tuple(shape)))  # before any conversion
    values = as_floats(data)
    require_matrix_memory(_count_points(values.shape))
    condensed = values.ndim == 1
    matrix, least = (squareform(values), min(values.min(), 0.0)) if condensed else _copy(values)

    def refuse(faults: Mask, fault: str, way_out: str) -> None:
        if faults.any():
            n = len(matrix)
            i, j = divmod(int(faults.argmax()), n)
            place: Parts = [Position(i, j)]
            if condensed:
                place = [f"entry {n * i - i * (i + 1) // 2 + j - i - 1} (", *place, ")"]
            advice = compose(". " + way_out, _IF_NOISE)
            raise InputError(
                [DATA, f" has {fault.format(matrix[i, j])} in ", *place, *advice],
                kind="not a distance",
            )

    if np.isnan(least):
        refuse(np.isnan(matrix), "NaN", "Use infinity for points that nothing connects.")
    if (
        (np.abs(np.diagonal(matrix) - 1) <= NEAR_ONE).all()
        and (merge or 0.0) < 1
        and matrix.max() <= 1 + NEAR_ONE
    ):
        refuse(
            np.ones((1, 1), dtype=bool),
            "a non-zero diagonal, {},",
            "With ones all along it, this is a matrix of similarities: pass {metric=similarity}.",
        )
    noise = max(-float(least), float(np.diagonal(matrix).max()))
    rounding = MatrixRounding(matrix, merge, noise)
    if least < 0:
        refuse(
            matrix < -rounding.below_zero,
            "a negative distance, {},",
            "Distances are 0 or more. {}",
        )
        np.maximum(matrix, 0.0, out=matrix)
    if noise and np.diagonal(matrix).max() > rounding.above_zero:
        refuse(
            np.diag(np.diagonal(matrix) > rounding.above_zero),
            "a non-zero diagonal, {},",
            "A point is at distance 0 from itself. For similarities, scale them to a diagonal of "
            "ones and pass {metric=similarity}. {}",
        )
    np.fill_diagonal(matrix, 0.0)
    if not condensed:
        _symmetrise(matrix, rounding)
    return matrix, rounding


def not_symmetric(matrix: Any, i: int, j: int, remark: str = "") -> Parts:
    """The message for an entry that differs from its mirror image."""
    text = (
        "{} is not symmetric: {} is {}, but {} is {}.{} If their mean will do, pass (X + X.T) / 2."
    )
    return compose(text, DATA, Position(i, j), matrix[i, j], Position(j, i), matrix[j, i], remark)


def _copy(values: Floats) -> tuple[Floats, float]:
    """A copy and its least entry, which is found while each block is still in the cache."""
    if not values.flags.c_contiguous:
        matrix = np.array(values, order="C")
        return matrix, float(matrix.min())
    matrix, least = np.empty(values.shape), math.inf
    for rows in row_blocks(len(values)):
        matrix[rows] = values[rows]
        least = float(np.minimum(least, matrix[rows].min()))
    return matrix, least


def _count_points(shape: tuple[int, ...]) -> int:
    if 0 in shape:
        text = "{} is empty (shape {}). For a single point, pass [[0]]."
        raise InputError(compose(text, DATA, shape), kind="shape")
    if len(shape) == 2 and shape[0] == shape[1]:
        return shape[0]
    if len(shape) != 1:
        text = (
            "With {metric=precomputed}, {} must be a square or condensed matrix of distances, not "
            "of shape {}. For coordinates, choose another metric."
        )
        raise InputError(compose(text, DATA, shape), kind="shape")
    n = (1 + math.isqrt(1 + 8 * shape[0])) // 2
    if (fewer := n * (n - 1) // 2) != shape[0]:
        text = (
            "{} has {:,} entries, but a condensed matrix has n (n - 1) / 2, such as {:,} or {:,}. "
            "Pass pdist's result or a square matrix."
        )
        raise InputError(compose(text, DATA, shape[0], fewer, fewer + n), kind="shape")
    return n


def _symmetrise(matrix: Floats, rounding: MatrixRounding) -> None:
    for rows, columns in upper_squares(len(matrix)):
        upper, lower = matrix[rows, columns], matrix[columns, rows].T
        if np.array_equal(upper, lower):
            continue
        faults = rounding.exceeded(upper, lower)
        if faults.any():
            i, j = np.argwhere(faults)[0] + np.array([rows.start, columns.start])
            raise InputError(not_symmetric(matrix, i, j), kind="not a distance")
        lesser = np.minimum(upper, lower)
        upper[:] = lower[:] = np.where(
            lesser <= rounding.lesser_up_to, lesser, upper / 2 + lower / 2
        )
