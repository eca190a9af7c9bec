"""From a user's array and metric to a space."""

import math

import numpy as np
from numpy.typing import ArrayLike

from magscale import _native
from magscale.arrays import Floats
from magscale.errors import DATA, InputError
from magscale.geometry.checks import as_points
from magscale.geometry.duplicates import first_copies
from magscale.geometry.matrix_checks import (
    first_at_no_distance,
)
from magscale.geometry.metrics import NativeMetric, StoredMetric, check_metric
from magscale.geometry.metrics.base import MeasuredRows
from magscale.geometry.spaces import DistanceMatrix, FiniteSpace, PointSet
from magscale.machine import require_memory

MOST_POINTS = 2**31 - 1  # the preconditioner stores neighbours in 32 bits


def build_space(data: ArrayLike, metric_name: str) -> FiniteSpace:
    """Check `data`, merge its copies and put it in working order."""
    metric = check_metric(metric_name)
    if isinstance(metric, NativeMetric):
        return _point_set(metric.coordinates(as_points(data)), metric)
    assert isinstance(metric, StoredMetric)
    return _distance_matrix(metric.measure(data))


def _point_set(rows: Floats, metric: NativeMetric) -> PointSet:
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
    return PointSet(position[firsts], unit, dimension, points[order], metric)


def _distance_matrix(measured: MeasuredRows) -> DistanceMatrix:
    """The space of checked distances, which it takes over."""
    distances = measured.distances
    firsts = first_at_no_distance(distances, measured.row_numbers)
    distinct, merged = np.unique(firsts, return_inverse=True)
    if len(distinct) < len(distances):
        distances = distances[np.ix_(distinct, distinct)]
    if (width := float(distances.max())) == math.inf:
        width = float(distances.max(where=np.isfinite(distances), initial=0.0))
    unit = power_of_two_near(width)
    distances /= unit
    return DistanceMatrix(merged[measured.point_of_row], unit, measured.dimension, distances)


def power_of_two_near(length: float) -> float:
    """The largest power of two that is at most `length`; 1 for no length."""
    return math.ldexp(0.5, math.frexp(length)[1]) if length > 0 else 1.0
