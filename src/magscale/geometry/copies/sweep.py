"""Finds the points within a given distance of each other, by a sweep along one direction."""

from collections.abc import Iterator

import numpy as np

from magscale.arrays import EPSILON, Floats, Indices
from magscale.geometry.copies.groups import MERGE_SLACK, Links, join
from magscale.geometry.copies.identical import mixtures
from magscale.geometry.metrics import NativeMetric
from magscale.geometry.spaces import PointSet

# A block of distances takes 8 MB at most.
_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 256, 4096


def groups_within(points: Floats, metric: NativeMetric, distance: float) -> Indices:
    """The groups of points that chains of steps of at most `distance` join."""
    n, width = points.shape
    distance *= MERGE_SLACK
    direction = mixtures(width)[0]
    # With a dual norm of 1, keys differ by no more than their points do.
    direction = direction / np.linalg.norm(direction, np.inf if metric.norm == 1 else 2)
    centred = points - points[0]
    keys = centred @ direction
    reach = distance + 2 * (width + 2) * EPSILON * float(np.abs(centred).sum(axis=1).max())
    order = keys.argsort()
    keys = keys[order]
    space = PointSet(order, 1.0, width, points, metric)

    def links() -> Iterator[Links]:
        for top in range(0, n, _ROWS_AT_ONCE):
            rows = order[top : top + _ROWS_AT_ONCE]
            end = int(keys.searchsorted(keys[top + len(rows) - 1] + reach, side="right"))
            for left in range(top, end, _COLUMNS_AT_ONCE):
                columns = order[left : min(left + _COLUMNS_AT_ONCE, end)]
                close = space.distances_between(rows, columns, threads=1) <= distance
                i, j = np.divmod(np.flatnonzero(close), len(columns))
                yield rows[i], columns[j]

    return join(n, links())
