"""Checks a matrix of distances, and finds the copies in it."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import squareform

from magscale.arrays import Floats, Indices, upper_squares
from magscale.errors import DATA, InputError, Message, Position
from magscale.geometry.checks import as_floats
from magscale.geometry.rounding import precision_of
from magscale.machine import require_memory

# The distances, their condensed form while they are made, and a mask of a byte an entry.
_BYTES_PER_ENTRY = 8 + 4 + 1


def require_matrix_memory(n: int) -> None:
    """Refuse at once a stored space that could not be held."""
    require_memory(
        _BYTES_PER_ENTRY * n**2,
        f"A stored matrix of distances between {n:,} points",
        "Take a sample, or pass coordinates with the euclidean, cityblock or chord metric, "
        "which need no matrix.",
    )


def as_distances(data: ArrayLike) -> Floats:
    """A new square, symmetric matrix from a square or condensed one."""
    if hasattr(data, "toarray"):
        raise InputError(
            "X is a sparse matrix, whose gaps would be read as distances of 0. If it is a graph, "
            "pass scipy.sparse.csgraph.shortest_path(X, directed=False)."
        )
    if shape := getattr(data, "shape", None):
        require_matrix_memory(_count_points(tuple(shape)))  # before any conversion
    values = as_floats(data, "X")
    require_matrix_memory(_count_points(values.shape))
    condensed = values.ndim == 1
    matrix: Floats = squareform(values) if condensed else np.array(values, order="C")

    def refuse(faults: NDArray[np.bool_], fault: str, way_out: str) -> None:
        if faults.any():
            n = len(matrix)
            i, j = divmod(int(faults.argmax()), n)
            place: Message = [Position(i, j)]
            if condensed:
                place = [f"entry {n * i - i * (i + 1) // 2 + j - i - 1} (", *place, ")"]
            raise InputError(
                [DATA, f" has {fault.format(matrix[i, j])} in ", *place, f". {way_out}"],
                kind="not a distance",
            )

    least = matrix.min()
    if np.isnan(least):
        refuse(np.isnan(matrix), "NaN", "Use infinity for points that nothing connects.")
    rounding = _Rounding(matrix)
    if least < 0:
        refuse(matrix < -rounding.of_zero, "a negative distance, {},", "Distances are 0 or more.")
        np.maximum(matrix, 0.0, out=matrix)
    if np.diagonal(matrix).max() > rounding.of_zero:
        refuse(
            np.diag(np.diagonal(matrix) > rounding.of_zero),
            "a non-zero diagonal, {},",
            "A point is at distance 0 from itself: pass distances, not similarities.",
        )
    np.fill_diagonal(matrix, 0.0)
    if not condensed:
        _symmetrise(matrix, rounding)
    return matrix


def first_at_no_distance(distances: Floats, row_numbers: Indices) -> Indices:
    """For each point, the first of its copies. Messages call the points by `row_numbers`."""
    firsts = np.arange(len(distances))
    zeros = distances == 0
    if np.count_nonzero(zeros) == len(distances):
        return firsts
    touching = np.flatnonzero(np.count_nonzero(zeros, axis=1) > 1)
    rounding = _Rounding(distances)
    for point in touching:
        other = (distances[point] == 0).argmax()
        differs = rounding.exceeded(distances[point], distances[other])
        if differs.any():
            third = differs.argmax()
            i, j, k = row_numbers[[other, point, third]]
            raise InputError(
                [
                    Position(i, other_row=j),
                    " are at distance 0, but are not copies: their distances to ",
                    Position(k),
                    f" are {distances[other, third]} and {distances[point, third]}. Drop one, or "
                    "give them a positive distance. Points that nothing connects are at infinity.",
                ],
                kind="not a distance",
            )
        # Rounding can leave two copies of one point a hair apart, so groups may have to join.
        groups = firsts[distances[point] == 0]
        firsts[np.isin(firsts, groups)] = groups.min()
    return firsts


class _Rounding:
    """The differences that arithmetic alone leaves in a computed matrix of distances."""

    def __init__(self, matrix: Floats) -> None:
        sample = matrix[:: max(1, len(matrix) // 64)]
        sample = sample[(sample > 0) & (sample < np.inf)]
        self._typical = float(np.quantile(sample, 0.5, method="lower")) if sample.size else 0.0
        precision = precision_of(matrix)
        self._relative = max(8 * precision, 1e-10)
        self.of_zero = max(4 * precision, 1e-14) * self._typical

    def exceeded(self, a: Floats, b: Floats) -> NDArray[np.bool_]:
        """Where two distances truly differ."""
        with np.errstate(all="ignore"):
            gap = np.abs(a - b)
            close = gap <= self._relative * np.minimum(a, b)
            # |x|^2 + |y|^2 - 2 x.y, as scikit-learn uses, errs in the square of a distance.
            close |= (gap / self._typical) * ((a + b) / self._typical) <= 1e-12
        exceeded: NDArray[np.bool_] = ~close & (a != b)
        return exceeded


def _count_points(shape: tuple[int, ...]) -> int:
    if 0 in shape:
        raise InputError(
            [DATA, f" is empty (shape {shape}). For a single point, pass [[0]]."], kind="shape"
        )
    if len(shape) == 2 and shape[0] == shape[1]:
        return shape[0]
    if len(shape) != 1:
        raise InputError(
            f"With metric='precomputed', X must be a square or condensed matrix of distances, "
            f"not of shape {shape}. For coordinates, choose another metric.",
            kind="shape",
        )
    n = (1 + math.isqrt(1 + 8 * shape[0])) // 2
    if n * (n - 1) // 2 != shape[0]:
        raise InputError(
            [
                DATA,
                f" has {shape[0]:,} entries, but a condensed matrix has n (n - 1) / 2, such as "
                f"{n * (n - 1) // 2:,} or {n * (n + 1) // 2:,}. "
                "Pass pdist's result or a square matrix.",
            ],
            kind="shape",
        )
    return n


def _symmetrise(matrix: Floats, rounding: _Rounding) -> None:
    for rows, columns in upper_squares(len(matrix)):
        upper, lower = matrix[rows, columns], matrix[columns, rows].T
        if np.array_equal(upper, lower):
            continue
        faults = rounding.exceeded(upper, lower)
        if faults.any():
            i, j = np.argwhere(faults)[0] + np.array([rows.start, columns.start])
            raise InputError(
                [
                    DATA,
                    " is not symmetric: ",
                    Position(i, j),
                    f" is {matrix[i, j]}, but ",
                    Position(j, i),
                    f" is {matrix[j, i]}. If their mean will do, pass (X + X.T) / 2.",
                ],
                kind="not a distance",
            )
        upper[:] = lower[:] = np.where((upper == 0) | (lower == 0), 0.0, upper / 2 + lower / 2)
