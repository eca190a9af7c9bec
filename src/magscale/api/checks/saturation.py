"""Notices when most weights at the cutoff are close to 1, and finds a scale that spreads them.

In many dimensions one tight crowd sets the cutoff, and at that scale the other points are too far
apart to affect each other.
"""

import math

import numpy as np
from scipy.optimize import brentq

from magscale.arrays import Floats
from magscale.geometry import FiniteSpace

_NEAR = 0.1  # a weight within this of 1 is close to it
_MOST, _LEAST_POINTS = 0.5, 30
_SAMPLED_ROWS, _ENTRIES_AT_ONCE = 32, 1 << 22
# A row's distances are averaged in so many groups by rank. The nearest are each a group.
_GROUPS = 200
# The smallest scale that is tried, as a share of the cutoff.
_SMALLEST = 1e-15
# A scale is of no use if the sums of the rows of Z, which the weights follow, vary less than this.
_LEAST_VARIATION = 0.05


def share_near_one(weights: Floats) -> float:
    """Of the weights of distinct points."""
    return int(np.count_nonzero(np.abs(weights - 1) < _NEAR)) / len(weights)


def is_saturated(share: float, points: int, cutoff: float) -> bool:
    return share > _MOST and points >= _LEAST_POINTS and cutoff > 0


def describe_saturation(share: float, suggested: float | None) -> str:
    """Sentences for a summary, to which each front end adds its own way to use the scale."""
    text = (
        f"At the cutoff, {math.floor(100 * share)}% of the weights are within {_NEAR} of 1. Most "
        "points are too far apart to affect each other at this scale, so their weights say little "
        "and the magnitude is close to a count of the points."
    )
    if suggested is None:
        return text
    return f"{text} The weights spread out at the scale {suggested:g}, where some may be negative."


def spreading_scale(space: FiniteSpace, cutoff: float, threads: int) -> float | None:
    """Where the median point's similarities to all others sum to 1, or None if that is no help.

    A typical weight there is about a half. `cutoff` is in the space's units, and the result is in
    the user's, to three digits. It is estimated from a few rows, with no solve.
    """
    distances, sizes = _grouped_distances(space, threads)

    def row_sums(log_share: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(-cutoff * math.exp(log_share) * distances) @ sizes

    def excess(log_share: float) -> float:
        return float(np.median(row_sums(log_share))) - 1

    if excess(0.0) >= 0 or excess(math.log(_SMALLEST)) <= 0:
        return None
    root = brentq(excess, math.log(_SMALLEST), 0.0, xtol=1e-3)
    if np.ptp(np.quantile(row_sums(root), [0.25, 0.75])) < _LEAST_VARIATION:
        return None
    return float(f"{cutoff * math.exp(root) / space.unit:.3g}")


def _grouped_distances(space: FiniteSpace, threads: int) -> tuple[Floats, Floats]:
    """For a few points, the mean distance to each group of the others, and the groups' sizes."""
    n = space.n
    rows = np.linspace(0, n - 1, min(n, _SAMPLED_ROWS)).astype(np.intp)
    edges = np.unique(np.geomspace(1, n, _GROUPS).round().astype(np.intp))  # rank 0 is the point
    sizes, step = np.diff(edges).astype(np.float64), max(1, _ENTRIES_AT_ONCE // n)
    sums = []
    for start in range(0, len(rows), step):
        block = space.distances_between(rows[start : start + step], None, threads)
        block.sort(axis=1)
        sums.append(np.add.reduceat(block, edges[:-1], axis=1))
    return np.concatenate(sums) / sizes, sizes
