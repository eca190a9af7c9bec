"""From a user's array and metric to a space."""

import math

import numpy as np
from numpy.typing import ArrayLike

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.errors import DATA, InputError
from magscale.geometry.checks import as_points
from magscale.geometry.directions import unit_rows
from magscale.geometry.duplicates import first_copies
from magscale.geometry.matrix_checks import (
    as_distances,
    first_at_no_distance,
    require_matrix_memory,
)
from magscale.geometry.metrics import SCIPY_METRICS, check_metric, scipy_distances
from magscale.geometry.spaces import MatrixSpace, PointSpace, Space
from magscale.machine import require_memory

MOST_POINTS = 2**31 - 1  # the preconditioner stores neighbours in 32 bits


def build_space(data: ArrayLike, metric: str) -> Space:
    """Check `data`, merge its copies and put it in working order."""
    check_metric(metric)
    if metric == "precomputed":
        distances = as_distances(data)
        every = np.arange(len(distances))
        return _matrix_space(distances, every, every, None)
    rows = as_points(data)
    if metric in SCIPY_METRICS:
        distinct, point_of_row = np.unique(first_copies(rows), return_inverse=True)
        require_matrix_memory(len(distinct))
        distances = scipy_distances(rows, distinct, metric)
        return _matrix_space(distances, distinct, point_of_row, rows.shape[1])
    if metric == "chord":
        require_memory(
            3 * rows.nbytes + 64 * len(rows),
            f"Scaling and ordering {len(rows):,} rows",
            "Take a sample, or use a machine with more memory.",
        )
        rows = unit_rows(rows)
    return point_space(rows, cityblock=metric == "cityblock")


def point_space(rows: Floats, *, cityblock: bool) -> PointSpace:
    """The space of finite coordinates `rows`."""
    n, dimension = rows.shape
    if n > MOST_POINTS:
        raise InputError(
            [DATA, f" has {n:,} rows, and the limit is {MOST_POINTS:,}. Take a sample."]
        )
    require_memory(
        2 * rows.nbytes + 64 * n,
        f"Ordering {n:,} points in {dimension:,} dimensions",
        "Take a sample, or use a machine with more memory.",
    )
    half_widths = rows.max(axis=0) / 2 - rows.min(axis=0) / 2  # halves cannot overflow
    unit = power_of_two_near(float(half_widths.max()))
    varying = np.flatnonzero(half_widths) if half_widths.any() else np.arange(1)
    points = np.ascontiguousarray(rows[:, varying] if len(varying) < dimension else rows) / unit

    firsts = first_copies(points)
    distinct = np.flatnonzero(firsts == np.arange(n))
    if len(distinct) < n:
        points = points[distinct]
    order = np.empty(len(points), dtype=np.intp)
    _native.spatial_order(points, order)
    position = np.empty(n, dtype=np.intp)
    position[distinct[order]] = np.arange(len(points))
    return PointSpace(position[firsts], unit, dimension, points[order], cityblock)


def _matrix_space(
    distances: Floats, row_numbers: Indices, point_of_row: Indices, dimension: int | None
) -> MatrixSpace:
    """The space of checked `distances`, which it takes over."""
    firsts = first_at_no_distance(distances, row_numbers)
    distinct, merged = np.unique(firsts, return_inverse=True)
    if len(distinct) < len(distances):
        distances = distances[np.ix_(distinct, distinct)]
    unit = power_of_two_near(float(distances.max(where=np.isfinite(distances), initial=0.0)))
    distances /= unit
    return MatrixSpace(merged[point_of_row], unit, dimension, distances)


def power_of_two_near(length: float) -> float:
    """The largest power of two that is at most `length`; 1 for no length."""
    return math.ldexp(0.5, math.frexp(length)[1]) if length > 0 else 1.0
