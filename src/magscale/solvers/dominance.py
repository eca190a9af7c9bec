"""The proven scale from which a search for the cutoff comes down.

Write `Z = I + E`. If every row sum of `E` is below 1, then `w = sum_k E^2k (1 - E 1)` is positive
and Z is positive definite. Row sums only fall as the scale grows, so both hold from there up.
"""

import math
from collections.abc import Callable

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.errors import ConvergenceError
from magscale.geometry import Space

RowSums = Callable[[float, bool], tuple[Floats, Floats, float]]
"""From a scale and whether float32 will do: Z 1, its derivative in t, and a bound on its error."""

_CANDIDATES = 8
_FEW_ROWS = 48
_HEADROOM = 1.005
_MOST_ROUNDS = 200


def dominant_scale(space: Space, row_sums: RowSums) -> float:
    """About the least scale at which no row of `E` sums to 1.

    A single row is cheap to solve for. The likeliest rows propose a scale, and one product either
    confirms it for all or names the rows to try next.
    """
    scale = _settle_rows(space, space.central_points(_CANDIDATES), 0.0)
    unsettled = np.ones(space.n, dtype=bool)
    single = True
    for _ in range(_MOST_ROUNDS):
        sums, slopes, error = row_sums(scale, single)
        unsettled &= sums + error >= 2
        rows = np.flatnonzero(unsettled)
        if len(rows) <= _FEW_ROWS:
            return _settle_rows(space, rows, scale)
        # The log of a row's sum is convex in t, so a Newton step ranks rows by lower bounds.
        others = np.maximum(sums[rows] - 1, 1e-300)
        steps = np.log(others + error) * others / np.maximum(-slopes[rows], 1e-100)
        worst = rows[np.argpartition(-steps, _CANDIDATES)[:_CANDIDATES]]
        unsettled[worst] = False
        settled = _settle_rows(space, worst, scale)
        if settled == scale and not single:
            settled *= 2  # these rows are below 1 by less than rounding
        single = single and settled > scale
        scale = settled
    raise ConvergenceError(_TOO_CLOSE)


def _settle_rows(space: Space, rows: Indices, scale: float) -> float:
    """The scale, raised if need be until each of `rows` sums to less than 1 off the diagonal."""
    for row in rows:
        distances = np.delete(space.distances_from(np.array([row]))[0], row)
        scale = _settle_row(distances[np.isfinite(distances)], scale)
    return scale or 1 / (space.diameter or 1.0)


def _settle_row(distances: Floats, scale: float) -> float:
    if len(distances) < 2:
        return scale
    distances.partition(0)
    nearest, others = float(distances[0]), distances[1:]
    if not nearest > 1e-150:
        raise ConvergenceError(_TOO_CLOSE)
    second = float(others.min())
    trial = scale or 0.5 / float(others.mean())
    while True:
        # The others must sum to less than 1 - exp(-t nearest). In logs, near copies lose nothing.
        # What is dropped here adds less than the margin below.
        others = others[others < second + 50 / trial]
        terms = np.exp(trial * (second - others))
        total = float(terms.sum())
        room = -math.expm1(-trial * nearest)
        excess = math.log(total) - trial * second - math.log(room)
        if excess < -1e-9:
            return trial
        rate = float(terms @ others) / total + nearest * (1 - room) / room
        trial = (trial + max(excess, 0.0) / rate) * _HEADROOM


_TOO_CLOSE = (
    "Two different points are too close for float64 to tell apart at the width of the data. "
    "Round the coordinates so that they become copies."
)
