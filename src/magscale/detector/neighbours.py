"""The nearest training rows of other rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from sklearn.neighbors import NearestNeighbors

from magscale.arrays import Floats, Indices, row_blocks, slices
from magscale.geometry import check_metric
from magscale.geometry.copies.rounding import power_of_two_near
from magscale.geometry.metrics import NativeMetric
from magscale.geometry.spaces.base import FARTHEST
from magscale.geometry.spaces.new_points import distance_blocks, native_blocks
from magscale.geometry.spaces.sparse_rows import is_measured_sparse, made_dense, sparse_space

_NEIGHBOURS_AT_ONCE = 1 << 20
# From inner products, a distance below this share of the row's length has under eight digits.
_CANCELLED = 1e-3
# Below this share it has under five, so that the search may have missed nearer rows.
_UNRANKED = 1e-5
# Up to so many columns a tree is quickest, and it measures by differences.
_MOST_TREE_COLUMNS = 15

_Found = tuple[slice, Floats, Indices]


class NeighbourSearch:
    """By scikit-learn's search for dense rows under a norm, and otherwise by a scan.

    Pickled detectors hold these fields. One that was pickled without `_points` goes on measuring
    new rows as it measured its training rows.
    """

    _points: Floats | None = None
    """The training rows, if the index takes their distances from inner products."""
    _index: Any = None

    def __init__(self, rows: Any, metric_name: str, threads: int) -> None:
        self._metric_name = metric_name
        metric = check_metric(metric_name)
        if issparse(rows) or not isinstance(metric, NativeMetric):
            self._rows = rows.copy() if metric.takes_points else None
            return
        coordinates = metric.coordinates(rows)
        # The search squares distances and takes them from inner products, which an offset blurs.
        self._centre = np.median(coordinates, axis=0)
        self._unit = power_of_two_near(float(np.abs(coordinates / 2 - self._centre / 2).max()))
        points = self._centred(coordinates)
        algorithm = "kd_tree" if points.shape[1] <= _MOST_TREE_COLUMNS else "brute"
        self._index = NearestNeighbors(algorithm=algorithm, p=metric.norm, n_jobs=threads)
        self._index.fit(points)
        if algorithm == "brute" and metric.norm == 2:
            self._points = points

    def nearest(
        self, rows: Any, count: int, own: Indices | None, point_of_row: Indices | None
    ) -> Iterator[tuple[Floats, Indices]]:
        """For some rows at a time, the distances and numbers of `count` neighbours, nearest first.

        `own` numbers the rows if they are training rows, none of which is its own neighbour.
        Those with one `point_of_row` differ only by rounding, and are at distance 0.
        """
        search = self._scan if self._index is None else self._look_up
        for block, distances, neighbours in search(rows, count + (own is not None)):
            if own is not None and point_of_row is not None:
                distances[point_of_row[neighbours] == point_of_row[own[block], None]] = 0
                others = neighbours != own[block, None]
                others[others.all(axis=1), -1] = False  # its copies have crowded the row out
                distances, neighbours = distances[others], neighbours[others]
            yield distances.reshape(-1, count), neighbours.reshape(-1, count)

    def _look_up(self, rows: Any, count: int) -> Iterator[_Found]:
        metric = check_metric(self._metric_name)
        assert isinstance(metric, NativeMetric)
        points = self._centred(metric.coordinates(_dense(rows, metric.name)))
        for block in slices(len(points), 1 + _NEIGHBOURS_AT_ONCE // count):
            distances, neighbours = self._index.kneighbors(points[block], count)
            if self._points is not None:
                _remeasure_close_pairs(self._points, points[block], distances, neighbours)
            with np.errstate(over="ignore"):
                distances *= self._unit
            yield block, distances, neighbours

    def _scan(self, rows: Any, count: int) -> Iterator[_Found]:
        for block, every in _distance_blocks(self._metric_name, self._rows, rows):
            yield block, *_smallest(every, count)

    def _centred(self, coordinates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            centred = np.divide(coordinates - self._centre, self._unit, order="C")
        return centred.clip(-FARTHEST, FARTHEST)


def _remeasure_close_pairs(
    known: Floats, new: Floats, distances: Floats, neighbours: Indices
) -> None:
    """Correct, in place, the Euclidean distances that inner products cannot resolve."""
    lengths = np.linalg.norm(new, axis=1)
    close = distances < _CANCELLED * lengths[:, None]
    rows, ranks = close.nonzero()
    for some in row_blocks(len(rows), new.shape[1]):
        places = rows[some], ranks[some]
        differences = known[neighbours[places]] - new[rows[some]]
        distances[places] = np.sqrt(np.einsum("ij,ij->i", differences, differences))
    changed = close.any(axis=1)
    distances[changed], order = _smallest(distances[changed], distances.shape[1])
    neighbours[changed] = np.take_along_axis(neighbours[changed], order, axis=1)
    last = distances[:, -1]
    unsure = np.flatnonzero((last > 0) & (last < _UNRANKED * lengths))
    if len(unsure):
        for some, every in native_blocks(known, new[unsure], "euclidean", 1):
            distances[unsure[some]], neighbours[unsure[some]] = _smallest(every, close.shape[1])


def _smallest(distances: Floats, count: int) -> tuple[Floats, Indices]:
    """The `count` least entries of each row in rising order, and their columns."""
    columns = distances.argpartition(count - 1, axis=1)[:, :count]
    order = np.take_along_axis(distances, columns, axis=1).argsort(axis=1)
    columns = np.take_along_axis(columns, order, axis=1)
    return np.take_along_axis(distances, columns, axis=1), columns


def _distance_blocks(name: str, known: Any, new: Any) -> Iterator[tuple[slice, Floats]]:
    """`distance_blocks`, for rows that may be sparse. They stay so where the metric allows."""
    metric = check_metric(name)
    if known is None and isinstance(new, csr_array):
        for rows in row_blocks(*new.shape):
            for _, block in distance_blocks(metric, None, new[rows].toarray()):
                yield rows, block
        return
    measured = "chord" if name == "cosine" else metric.name
    if issparse(known) and is_measured_sparse(known, measured):
        space = sparse_space(known, measured, exact=True, named=name)
        if (targets := space.targets_of(new)) is not None:
            for rows, block in native_blocks(space.rows, targets, space.kernel, 1):
                with np.errstate(over="ignore"):
                    block = block[:, space.point_of_row] * space.unit
                yield rows, block**2 / 2 if name == "cosine" else block
            return
    yield from distance_blocks(metric, _dense(known, name), _dense(new, name))


def _dense(rows: Any, metric_name: str) -> Any:
    return made_dense(rows, metric_name) if issparse(rows) else rows
