"""The magnitudes of disjoint random batches of rows, on which `significance` makes its test."""

import math
from typing import Unpack

import numpy as np

from magscale.api.comparison.added_scales import solve_leniently
from magscale.api.options import Options
from magscale.api.space import Space
from magscale.arrays import Floats, Indices

_BATCHES, _MOST_BATCHES = 12, 24
# A batch's cost grows faster than its rows. These limits keep it well below that of the grid.
_LARGEST_SHARE, _ALWAYS_ALLOWED, _LARGEST_BATCH = 1 / 50, 200, 1000
_SCALES_IF_STACKED, _SCALES_OTHERWISE = 16, 8
# Batches up to this size are solved all at once, since a call for each costs more than its work.
_LARGEST_STACKED = 100
# It lets those hold copies, and moves their magnitudes too little to break a tie.
_RIDGE = 1e-11


def batch_rows(smallest: int, sample_size: int) -> int:
    """Larger batches see finer detail, and more of them make a sharper test."""
    wanted = max(smallest // _BATCHES, math.isqrt(2 * smallest // 3))
    allowed = min(max(int(_LARGEST_SHARE * smallest), _ALWAYS_ALLOWED), _LARGEST_BATCH)
    # Batches must not cost more than the subsamples, which were asked for to save time.
    return max(2, min(wanted, allowed, sample_size // 3))


def tested_scales(scales: Floats, rows: int) -> Floats:
    """Some of the rising positive scales, about evenly spaced in their logarithms."""
    most = _SCALES_IF_STACKED if rows <= _LARGEST_STACKED else _SCALES_OTHERWISE
    if len(scales) <= most:
        return scales
    logs = np.log(scales)
    nearest = np.abs(logs[:, None] - np.linspace(logs[0], logs[-1], most)).argmin(axis=0)
    return np.asarray(scales[np.unique(nearest)])


def is_coupled(space: Space) -> bool:
    """Whether the distance between two rows depends on the other rows."""
    return space._metric.holds == "edges" or space._metric.is_fitted


def batch_magnitudes(
    space: Space, rows: int, scales: Floats, seed: int, **options: Unpack[Options]
) -> Floats:
    count = min(space.n // rows, _MOST_BATCHES)
    batches = np.random.default_rng(seed).choice(space.n, (count, rows), replace=False)
    if rows > _LARGEST_STACKED:
        parts = (space._part(np.sort(batch)) for batch in batches)
        return np.array([solve_leniently(part, scales, **options).magnitudes for part in parts])
    return _stacked_magnitudes(space, batches, scales)


def _stacked_magnitudes(space: Space, batches: Indices, scales: Floats) -> Floats:
    finite, (count, rows) = space._finite, batches.shape
    distances = np.empty((count, rows, rows))
    for block, batch in zip(distances, batches, strict=True):
        points, places = np.unique(finite.point_of_row[batch], return_inverse=True)
        block[:] = finite.distances_between(points, points, 1)[np.ix_(places, places)]
    magnitudes = np.empty((count, len(scales)))
    with np.errstate(over="ignore", under="ignore"):
        for column, scale in enumerate(np.clip(scales * finite.unit, 1e-300, 1e300)):
            similarities = np.exp(-scale * distances) + _RIDGE * np.eye(rows)
            magnitudes[:, column] = np.linalg.solve(similarities, np.ones(rows)).sum(axis=1)
    return magnitudes
