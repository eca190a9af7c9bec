"""Finds a scale that is provably above the cutoff, where the search for it starts.

Write `Z = I + E`. If every row sum of `E` is below 1, then `w = sum_k E^2k (1 - E 1)` is positive
and Z is positive definite. Row sums only fall as the scale grows, so both hold from there up.
The sums that decide this are upper bounds, which allow for the worst that rounding can do.
"""

import math

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.errors import ConvergenceError
from magscale.geometry import FiniteSpace
from magscale.geometry.advice import MERGE
from magscale.messages import Parts
from magscale.operators import Kernel, Operator, Precision
from magscale.operators.rounding import distance_error
from magscale.solvers.interface import RowSums, SolverState

# This many rows at a time are settled, which means finding a scale where each sums to below 1.
_CANDIDATES = 8
# Up to this many rows are quicker to settle one by one than by another product.
_FEW_ROWS = 48
# Newton's steps stay below the root, so each is stretched by this much to pass it.
_HEADROOM = 1.005
_MOST_ROUNDS = 200
# The error budget for skipping, in a row sum near 2.
_ATOL = {Precision.FLOAT32: 1e-3, Precision.FLOAT64: 1e-14}
# Where float32 could be off by more than this share of a distance, it proves too little to try.
_LARGEST_FLOAT32_ERROR = 0.25
# A row is settled once the log of its sum is this far below 0. The margin covers the rounding of
# the sum, and the terms that are left out.
_MARGIN = 1e-9
# A term is left out if its exponent is this far below that of the largest.
_NEGLIGIBLE_EXPONENT = 50
# The square of a shorter distance would underflow.
_LEAST_DISTANCE = 1e-150
_TINY_SUM, _TINY_DERIVATIVE = 1e-300, 1e-100  # keep the ranking finite


def dominant_scale(space: FiniteSpace, operator: Operator) -> tuple[float, SolverState]:
    """About the least scale at which no row of `E` sums to 1, and what the products found out.

    A single row is cheap to solve for. The likeliest rows propose a scale, and one product either
    confirms it for all or names the rows to try next.
    """
    central = np.argpartition(space.outwardness, min(_CANDIDATES, space.n) - 1)[:_CANDIDATES]
    scale = _settle_rows(space, central, 0.0)
    unsettled = np.ones(space.n, dtype=bool)
    rough = distance_error(space, np.float32) > _LARGEST_FLOAT32_ERROR
    precision, closest = Precision.FLOAT64 if rough else Precision.FLOAT32, math.inf
    for _ in range(_MOST_ROUNDS):
        plan = operator.pairwise().plan(
            Kernel.SIMILARITY, scale, atol=_ATOL[precision], precision=precision, closest=closest
        )
        product = plan.matmat(np.ones((1, space.n)), derivatives=True)
        assert product.derivatives is not None
        closest = min(closest, product.closest)
        sums, skipped, rounding = product.values[0], product.skipped_bound[0], plan.rounding
        state = SolverState(closest, row_sums=RowSums(scale, plan.precision, product))
        unsettled &= ~(rounding.off_diagonal_sums(sums) + skipped < 1)
        if unsettled.sum() <= _FEW_ROWS:
            return _settle_rows(space, np.flatnonzero(unsettled), scale), state
        # A slightly larger scale makes up for any error in the distances, with no further product.
        stretch = 1 / (1 - rounding.distance_error)
        bounds = rounding.off_diagonal_sums(sums, stretch) + skipped
        rows = np.flatnonzero(unsettled & ~(bounds < 1))
        if len(rows) <= _FEW_ROWS:
            return _settle_rows(space, rows, scale * stretch), state
        # The log of a row's sum is convex in t, so a Newton step is a lower bound on how much the
        # scale must rise for that row. The rows with the longest steps are settled next.
        others = np.maximum(sums[rows] - 1, _TINY_SUM)
        falls = np.maximum(-product.derivatives[0, rows], _TINY_DERIVATIVE)
        steps = np.log(bounds[rows]) * others / falls
        worst = rows[np.argpartition(-steps, _CANDIDATES)[:_CANDIDATES]]
        unsettled[worst] = False
        settled = _settle_rows(space, worst, scale)
        if settled == scale:  # these rows are below 1 by less than rounding
            settled *= 2 if precision is Precision.FLOAT64 else 1
            precision = Precision.FLOAT64
        scale = settled
    raise ConvergenceError(_TOO_CLOSE, kind="near copies")


def _settle_rows(space: FiniteSpace, rows: Indices, scale: float) -> float:
    """The scale, raised if need be until each of `rows` sums to less than 1 off the diagonal."""
    shortening = 1 - distance_error(space, np.float64)
    for row in rows:
        distances = shortening * np.delete(space.distances_from(np.array([row]))[0], row)
        scale = _settle_row(distances[np.isfinite(distances)], scale)
    return scale or 1 / (space.diameter or 1.0)


def _settle_row(distances: Floats, scale: float) -> float:
    if len(distances) < 2:
        return scale
    distances.partition(0)
    nearest, others = float(distances[0]), distances[1:]
    if not nearest > _LEAST_DISTANCE:
        raise ConvergenceError(_TOO_CLOSE, kind="near copies")
    second = float(others.min())
    trial = scale or 0.5 / float(others.mean())
    while True:
        # The other terms must sum to less than 1 - exp(-t nearest). Comparing the logs of the two
        # sides keeps their digits, even if the nearest point is almost a copy.
        others = others[others < second + _NEGLIGIBLE_EXPONENT / trial]
        terms = np.exp(trial * (second - others))
        total = float(terms.sum())
        room = -math.expm1(-trial * nearest)
        excess = math.log(total) - trial * second - math.log(room)
        if excess < -_MARGIN:
            return trial
        rate = float(terms @ others) / total + nearest * (1 - room) / room
        trial = (trial + max(excess, 0.0) / rate) * _HEADROOM


_TOO_CLOSE: Parts = [
    "Two different points are too close for float64 to tell apart at the width of the data. Pass ",
    MERGE,
    ", so that they become one point.",
]
