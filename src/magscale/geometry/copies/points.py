"""Finds rows of coordinates that agree up to rounding. docs/method.md gives the rule."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from magscale.arrays import EPSILON, Floats, Indices, row_blocks, slices
from magscale.geometry.copies.groups import Links, join
from magscale.geometry.copies.identical import likely_copies
from magscale.geometry.copies.rounding import (
    SINGLE_EPSILON,
    fits_single,
    is_exact,
    rounded_to_single,
    typical_sizes,
)
from magscale.machine import require_memory
from magscale.messages import Option, compose

ISOLATION = 1000
"""Copies have no other row within this many times their tolerance. A crowd is left as it is."""
# What a short computation leaves, relatively. Float32 has fewer digits to spare.
_DOUBLE_TOLERANCE, _SINGLE_TOLERANCE = 16 * EPSILON, 4 * SINGLE_EPSILON
# A column's small values are as uncertain as this quantile of them all: cos(pi / 2) is not 0.
_TYPICAL_QUANTILE = 3 / 4
# This few rows nearly always show that a column has more digits than float32.
_ROWS_GLANCED = 16
# Up to this many rows are seldom suspected at the wider tolerance, so the glance would not pay.
_FEW_ROWS = 128
# Multiplies an exact column, so that its least step lies far beyond the isolation.
_EXACT_STRETCH = 2.0**20
# A step of one tolerance is at most this many, relative to a column's largest value.
_WIDEST_STEP = 1.5
_LEAST_SIZE, _LARGEST = 1e-290, 1e290  # keep reciprocals and differences finite
_NEIGHBOURS = 8  # more than a row of dense float32 data has within its tolerance
_ROWS_AT_ONCE = 256  # so that a large group is listed for a few of its members only


def suspect_rows(points: Floats, sizes: Floats, unit: float, source: Floats | None) -> Indices:
    """Every row that may be a copy, exactly or up to rounding, and few others.

    `sizes` has each column's largest absolute value. `source` is the user's rows, if the points
    were computed from them and so have their precision.
    """
    tolerance = _SINGLE_TOLERANCE
    if (n := len(points)) > _FEW_ROWS:
        glanced = (points if source is None else source)[:: n // _ROWS_GLANCED]
        tolerance = tolerance if fits_single(glanced).any() else _DOUBLE_TOLERANCE
    # The floor also catches values that become equal when they are divided by the unit.
    floored = np.maximum(sizes, _LEAST_SIZE * max(unit, 1.0))
    return likely_copies(points, floored, _WIDEST_STEP * tolerance)


def rounding_groups(points: Floats, suspects: Indices, source: Floats | None) -> Indices:
    """The groups of distinct points that differ by rounding alone and lie apart from the rest."""
    require_memory(
        2 * points.nbytes + (64 + 16 * _NEIGHBOURS) * len(points),
        f"Comparing {len(points):,} rows that may be near copies",
        compose("Pass {}, take a sample, or use a machine with more memory.", Option("merge", 0)),
    )
    stretched = _in_tolerances(points, source)
    if stretched is None:
        return np.arange(len(points))
    return join(len(points), _isolated_balls(stretched, suspects))


def _in_tolerances(points: Floats, source: Floats | None) -> Floats | None:
    """Coordinates in which rounding moves a value by up to 1, or None if all are exact."""
    stretched, all_exact = np.empty(points.shape), True
    inherited = None
    if source is not None:
        inherited = fits_single(source).all() and rounded_to_single(source).any()
    for columns in row_blocks(points.shape[1], len(points)):
        values = points[:, columns]
        typical = np.maximum(typical_sizes(values, _TYPICAL_QUANTILE), _LEAST_SIZE)
        exact = is_exact(values, typical)
        single = rounded_to_single(values) if inherited is None else inherited
        with np.errstate(over="ignore"):
            # This is linear up to the typical size, and follows the relative error beyond it.
            levels = np.arcsinh(np.clip(values / typical, -_LARGEST, _LARGEST))
            levels /= np.where(single, _SINGLE_TOLERANCE, _DOUBLE_TOLERANCE)
            levels[:, exact] = np.clip(values[:, exact] * _EXACT_STRETCH, -_LARGEST, _LARGEST)
        stretched[:, columns] = levels
        all_exact &= bool(exact.all())
    return None if all_exact else stretched


def _isolated_balls(stretched: Floats, suspects: Indices) -> Iterator[Links]:
    tree = KDTree(stretched, balanced_tree=False, compact_nodes=False)
    linked = np.zeros(len(stretched), dtype=bool)

    def count(rows: Indices, radius: float) -> Indices:
        found = tree.query_ball_point(stretched[rows], radius, p=np.inf, return_length=True)
        return np.asarray(found, dtype=np.intp)

    # A few neighbours show most crowds, far sooner than a count does. The tree's order is quickest.
    suspects = tree.indices[np.isin(tree.indices, suspects)]
    nearest = np.asarray(
        tree.query(stretched[suspects], _NEIGHBOURS, p=np.inf, distance_upper_bound=ISOLATION)[0]
    )
    crowded = ((nearest > 1) & (nearest < np.inf)).any(axis=1)
    suspects = suspects[(nearest[:, 1] <= 1) & ~crowded]
    for some in slices(len(suspects), _ROWS_AT_ONCE):
        rows = suspects[some]
        rows = rows[~linked[rows]]
        counts = count(rows, 1)
        alone = count(rows, ISOLATION) == counts
        if alone.any():
            balls = tree.query_ball_point(stretched[rows[alone]], 1, p=np.inf)
            members = np.concatenate(list(balls))
            linked[members] = True
            yield np.repeat(rows[alone], counts[alone]), members
