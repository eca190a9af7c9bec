"""From a user's array and metric to a space."""

import math

import numpy as np
from numpy.typing import ArrayLike

from magscale import _native
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.machine import require_memory
from magscale.space.checks import as_points
from magscale.space.copies import first_copies
from magscale.space.model import PointSpace, Space

MOST_POINTS = 2**31 - 1  # the preconditioner stores neighbours in 32 bits


def build_space(data: ArrayLike, metric: str) -> Space:
    """Check `data`, merge its copies and put it in working order."""
    if metric not in ("euclidean", "cityblock"):
        raise InputError(f"metric must be 'euclidean' or 'cityblock', not {metric!r}.")
    return point_space(as_points(data), cityblock=metric == "cityblock")


def point_space(rows: Floats, *, cityblock: bool) -> PointSpace:
    """The space of finite coordinates `rows`."""
    n, dimension = rows.shape
    if n > MOST_POINTS:
        raise InputError(f"X has {n:,} rows, and the limit is {MOST_POINTS:,}. Take a sample.")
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


def power_of_two_near(length: float) -> float:
    """The largest power of two that is at most `length`; 1 for no length."""
    return math.ldexp(0.5, math.frexp(length)[1]) if length > 0 else 1.0
