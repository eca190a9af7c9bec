"""Rough times of a product by tiles and by the far field, in units of one float64 pair.

They depend on neither the threads nor the ranks nor the processor, so the choice does not either.
"""

import math
from typing import cast

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators.far_field.tree import LEAST_BOX_COST
from magscale.operators.interface import Precision

# A pair in float32, and how many times dearer a pair on the sphere is in tiles and in a tree.
_FLOAT32_PAIR, _TILED_ARC, _NEAR_ARC = 0.4, 2.0, 2.2
# A pair's distance alone, and each term of a polynomial in it.
_DISTANCE, _TERM = 0.55, 0.035
# A series that needs more terms has reached its own rounding.
_MOST_TERMS = 28
# The share of a pair's time that scales in one pass share, and what each further output adds.
_SHARED_BY_SCALES, _FURTHER_OUTPUT = 0.5, 0.06
# Tiles reach beyond the radius of skipping, by this many spacings between points.
_TILE_MARGIN = {2: 15.0, 3: 8.5}
# A multiplication in an expansion, the start of a product along an axis, and storing one term.
_MULTIPLICATION, _AXIS_PRODUCT, _STORED_TERM = 0.07, 30.0, 6.0
_AXIS_PRODUCTS = {2: 12, 3: 21}
# The time for each point, and for the call, whatever the accuracy.
_POINT, _CALL = {2: 150.0, 3: 300.0}, 1e6
# Planning takes the first time, and a product at least the second for each point. That grows as the
# square of the digits, between these numbers of them.
_PLANNING, _LEAST_POINT, _DIGITS = 6e6, {2: 350.0, 3: 1200.0}, (7, 15)
_SAMPLED_ROWS, _SAMPLED_COLUMNS, _SHELLS = 32, 2048, 100


class DistanceSample:
    """Estimates how many pairs matter at a scale."""

    def __init__(self, space: FiniteSpace) -> None:
        self._n = space.n
        self._dimension = 2 if space.is_spherical else cast(int, space.far_field_dimension)
        rng = np.random.default_rng(0)
        rows, columns = (rng.integers(space.n, size=k) for k in (_SAMPLED_ROWS, _SAMPLED_COLUMNS))
        self._distances = space.distances_between(rows, columns, 1)[rows[:, None] != columns]

    def row_sum(self, scale: float) -> float:
        """About the mean sum of a row of Z."""
        radii, shares = self._shells
        return self._n * float(shares @ np.exp(-scale * radii))

    def share_kept(self, scale: float, mass: float, atol: float) -> float:
        """For a vector whose absolute values sum to `mass`."""
        radii, shares = self._shells
        beyond = np.cumsum((shares * np.exp(-scale * radii))[::-1])[::-1]
        return self._in_tiles(float(shares[mass * beyond > atol].sum()))

    def most_kept(self, scale: float, mass: float, atol: float) -> float:
        """A bound on that. It needs no sort, which takes as long as a product at a large scale."""
        if not (scale > 0 and 0 < atol < mass):
            return 1.0
        near = self._distances <= (math.log(mass) - math.log(atol)) / scale
        return self._in_tiles(int(np.count_nonzero(near)) / len(near))

    def _in_tiles(self, share: float) -> float:
        across = (self._n * share) ** (1 / self._dimension) + _TILE_MARGIN[self._dimension]
        return min(float(across**self._dimension) / self._n, 1.0)

    @cached_property
    def _shells(self) -> tuple[Floats, Floats]:
        """Their outer radii, and their shares of the pairs."""
        distances = np.sort(self._distances)
        ends = np.unique(np.geomspace(1, len(distances), _SHELLS).astype(np.intp))
        return distances[ends - 1], np.diff(ends, prepend=0) / len(distances)


def distance_sample(space: FiniteSpace) -> DistanceSample:
    return space.cached("distance sample", lambda: DistanceSample(space))


def tiled_pair(precision: Precision, sphere: bool, scales: int, outputs: int) -> float:
    """For each of `scales` that share a pass."""
    alone = (_FLOAT32_PAIR if precision is Precision.FLOAT32 else 1) * (_TILED_ARC if sphere else 1)
    return alone * (1 - _SHARED_BY_SCALES * (1 - 1 / scales) + _FURTHER_OUTPUT * (outputs - 1))


def least_far_field(points: int, dimension: int, mass: float, atol: float) -> float:
    """If tiles take less than this, a far field is not worth planning."""
    fewest, most = _DIGITS
    digits = math.log10(min(max(mass / max(atol, 1e-300), 10.0**fewest), 10.0**most))
    return _PLANNING + _LEAST_POINT[dimension] * points * (digits / fewest) ** 2


def near_pair(sphere: bool, terms: int) -> float:
    """By a polynomial of so many terms or, with none, by the kernel itself."""
    if terms:
        return _DISTANCE + _TERM * terms
    return _NEAR_ARC if sphere else 1.0


def most_terms(sphere: bool) -> int:
    """Beyond this, the kernel itself is quicker than a polynomial."""
    return min(int((near_pair(sphere, 0) - _DISTANCE) / _TERM), _MOST_TERMS)


def box(orders: Indices, dimension: int) -> float:
    """The far field of one box, for Gaussians of these orders."""
    orders = orders[orders > 0]
    multiplications = orders**dimension * (-(-orders // 8) * 8)
    products = _AXIS_PRODUCTS[dimension] * (_MULTIPLICATION * multiplications + _AXIS_PRODUCT)
    stored = _STORED_TERM * orders.max(initial=0) ** dimension
    return float(LEAST_BOX_COST[dimension] + products.sum() + stored)


def far_field(work: Floats, pair: Floats, boxes: Floats, points: int, dimension: int) -> float:
    """From the work that `Tree.work` counts, and the costs of a pair and a box at each level."""
    pairs, receivers, terms, point_terms = work.T
    expansions = _STORED_TERM * terms.sum() + _MULTIPLICATION * point_terms.sum()
    fixed = _CALL + _POINT[dimension] * points
    return float(pairs @ pair + receivers @ boxes + expansions + fixed)
