"""From a user's array and metric to a space."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_numbers, as_points
from magscale.geometry.checks.distances import require_matrix_memory
from magscale.geometry.checks.similarities import as_similarities
from magscale.geometry.copies.distances import matrix_copies
from magscale.geometry.copies.groups import elect
from magscale.geometry.copies.identical import first_copies
from magscale.geometry.copies.matrix_rounding import MatrixRounding
from magscale.geometry.copies.points import rounding_groups, suspect_rows
from magscale.geometry.copies.rounding import power_of_two_near
from magscale.geometry.copies.sweep import groups_within
from magscale.geometry.metrics import GreatCircle, NativeMetric, StoredMetric, check_metric
from magscale.geometry.metrics.base import MeasuredRows
from magscale.geometry.metrics.native import Euclidean
from magscale.geometry.metrics.pairwise import squared
from magscale.geometry.metrics.stored import BitMetric
from magscale.geometry.spaces import DistanceMatrix, FiniteSpace, PointSet
from magscale.geometry.spaces.bit_rows import bit_space
from magscale.geometry.spaces.similarities import SimilarityMatrix, distances_of
from magscale.geometry.spaces.sparse_rows import is_measured_sparse, made_dense, sparse_space
from magscale.geometry.spaces.sphere import Sphere, as_places, chord_of, unit_vectors
from magscale.machine import default_threads, require_memory
from magscale.messages import DATA, compose

MOST_POINTS = 2**31 - 1  # the preconditioner stores neighbours in 32 bits
# NumPy reduces down columns slowly unless a row has about this many entries.
_LONG_ROW = 512


def build_space(
    data: Any, metric_name: str, merge: float | None = None, threads: int | None = None
) -> FiniteSpace:
    """Check `data`, merge its copies and put it in working order.

    Copies are rows within `merge` of each other or, if that is None, equal up to rounding.
    """
    metric, threads = check_metric(metric_name), threads or default_threads()
    if metric.holds == "similarities":
        return _similarity_space(data, merge)
    if metric.holds == "places":
        return _sphere(as_places(data), merge)
    if metric.takes_points and issparse(data):
        if metric.name == "cosine":
            return _sparse_cosines(data, merge, threads)
        if is_measured_sparse(data, metric.name):
            space = sparse_space(data, metric.name, exact=merge is not None)
            return space.merged(merge, threads) if merge else space
        data = made_dense(data, metric.name)
    if isinstance(metric, NativeMetric):
        given = as_points(data)
        rows = metric.coordinates(given)
        return _point_set(rows, metric, merge, None if rows is given else given)
    if isinstance(metric, BitMetric):
        data = as_numbers(data)
        if bits := bit_space(data, metric.kernel):
            return bits.merged(merge, threads) if merge else bits
    assert isinstance(metric, StoredMetric)
    return _distance_matrix(metric.measure(data, merge, threads), merge)


def _sphere(places: Floats, merge: float | None) -> Sphere:
    """Chords rise with their arcs, so they decide the copies and the order."""
    reach = chord_of(merge) if merge else merge
    chords = _point_set(unit_vectors(places), Euclidean(), reach, places, every_column=True)
    return Sphere(chords.point_of_row, 1.0, 2, chords.points * chords.unit, GreatCircle.name)


def _sparse_cosines(data: Any, merge: float | None, threads: int) -> DistanceMatrix:
    chords = sparse_space(data, "chord", exact=False, named="cosine")
    require_matrix_memory(chords.n)
    distances = squared(chords.distances_between(None, None, threads), 1 / 2, threads)
    firsts, alone = np.unique(chords.point_of_row, return_index=True)[1], np.arange(chords.n)
    measured = MeasuredRows(
        distances, firsts, chords.point_of_row, chords.dimension, alone, negative_type=True
    )
    return _distance_matrix(measured, merge)


def _point_set(
    rows: Floats,
    metric: NativeMetric,
    merge: float | None,
    source: Floats | None,
    every_column: bool = False,
) -> PointSet:
    """The space of finite coordinates `rows`. `source` is what they were computed from, if any.

    Constant columns are left out, unless `every_column` is wanted.
    """
    n, dimension = rows.shape
    if n > MOST_POINTS:
        text = "{} has {:,} rows, and the limit is {:,}. Take a sample."
        raise InputError(compose(text, DATA, n, MOST_POINTS))
    require_memory(2 * rows.nbytes + 64 * n, f"Ordering {n:,} points in {dimension:,} dimensions")
    rows = np.ascontiguousarray(rows)
    low, high = _column_ranges(rows)
    half_widths = high * 0.5 - low * 0.5  # halves cannot overflow
    unit = power_of_two_near(float(half_widths[half_widths.argmax()]))
    sizes = np.maximum(high, -low)
    if np.count_nonzero(half_widths) < dimension and not every_column:
        varying = np.flatnonzero(half_widths) if half_widths.any() else np.arange(1)
        rows, sizes = rows.take(varying, axis=1), sizes[varying]

    point_of_row = None
    if len(suspects := suspect_rows(rows, sizes, unit, source)):
        firsts = np.arange(n)
        firsts[suspects] = suspects[first_copies(rows[suspects] / unit)]
        rows, point_of_row = _keep(rows, firsts)
        # Most suspects are exact copies, and need no closer look.
        suspects = np.unique(point_of_row[suspects])
        suspects = suspects[suspect_rows(rows[suspects], sizes, unit, source)]
    if merge or (merge is None and len(suspects)):
        groups = (
            groups_within(rows / unit, metric, merge / unit)
            if merge
            else rounding_groups(rows, suspects, source)
        )
        rows, merged = _keep(rows, elect(groups, lambda some: np.lexsort(rows[some].T[::-1])))
        point_of_row = merged if point_of_row is None else merged[point_of_row]

    order = np.empty(len(rows), dtype=np.intp)
    _native.spatial_order(rows, order)
    points = rows.take(order, axis=0)
    points /= unit
    position = np.empty(len(rows), dtype=np.intp)
    position[order] = np.arange(len(order))
    if point_of_row is not None:
        position = position[point_of_row]
    return PointSet(position, unit, dimension, points, metric)


def _column_ranges(rows: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value in each column."""
    n, width = rows.shape
    lows = highs = rows
    if n > _LONG_ROW and (fold := _LONG_ROW // width) > 1:
        whole = n - n % fold
        folded, rest = rows[:whole].reshape(-1, fold * width), rows[whole:]
        lows = np.concatenate([folded.min(axis=0).reshape(fold, width), rest])
        highs = np.concatenate([folded.max(axis=0).reshape(fold, width), rest])
    return np.minimum.reduce(lows), np.maximum.reduce(highs)


def _keep(rows: Floats, chosen: Indices) -> tuple[Floats, Indices]:
    """The rows that stand for themselves in `chosen`, and which of them stands for each row."""
    kept = chosen == np.arange(len(rows))
    return rows if kept.all() else rows[kept], (np.cumsum(kept) - 1)[chosen]


def _distance_matrix(measured: MeasuredRows, merge: float | None) -> DistanceMatrix:
    """The space of checked distances, which it takes over."""
    distances = measured.distances
    rounding = measured.rounding or MatrixRounding(distances, merge)
    chosen = matrix_copies(distances, merge, rounding, measured.row_numbers, measured.copies)
    distinct, merged = np.unique(chosen, return_inverse=True)
    if len(distinct) < len(distances):
        distances = distances[np.ix_(distinct, distinct)]
    return _in_units(
        distances, merged[measured.point_of_row], measured.dimension, measured.negative_type
    )


def _similarity_space(data: ArrayLike, merge: float | None) -> FiniteSpace:
    checked = as_similarities(data, merge)
    if checked.fault or not isinstance(checked.values, np.ndarray):
        return SimilarityMatrix(checked.point_of_row, 1.0, None, checked.values, checked.fault)
    return _in_units(distances_of(checked.values), checked.point_of_row, None)


def _in_units(
    distances: Floats, point_of_row: Indices, dimension: int | None, negative_type: bool = False
) -> DistanceMatrix:
    if (width := float(distances.max())) == math.inf:
        width = float(distances.max(where=np.isfinite(distances), initial=0.0))
    unit = power_of_two_near(width)
    distances /= unit
    return DistanceMatrix(point_of_row, unit, dimension, distances, negative_type=negative_type)
