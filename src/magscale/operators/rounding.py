"""Worst-case bounds on what rounding does to a product with `Z`.

Each counts roundings in the native code, so a change to how that measures or sums must be matched
here. docs/method.md has the derivation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import EPSILON, Floats
from magscale.geometry import FiniteSpace

# Roundings that come once for each pair: the root, the scale, and their product.
_ROUNDINGS_OF_A_PAIR = 8
# The exponential's polynomial is good to this many roundings.
_ROUNDINGS_OF_EXP = 16
# From this many axes, the CPU takes Euclidean distances from inner products (simd/distances.h).
_LEAST_PRODUCT_DIMENSION = 5
# A pair is measured again if a point is over this many times further from its tile's origin than
# from the other point. Inner products cancel sooner than differences do.
_REACH_OF_PRODUCTS, _REACH_OF_DIFFERENCES = 4, 32
# Two sparse rows are measured again if their norms together are this many times their own sum.
_SPARSE_CANCELLATION = {np.float32: 16, np.float64: 128}
# An arc magnifies the error of its chord by at most this, and its series adds some roundings.
_ARC_GAIN, _ROUNDINGS_OF_ARC = 8, 100

FloatType = type[np.float32] | type[np.float64]


@dataclass(frozen=True)
class RoundingBound:
    """How far a product with `Z` can fall short, for a vector with no negative entry."""

    distance_error: float
    """No true distance is shorter than the computed one by more than this share of it..."""
    exponent_error: float
    """...and this much over the scale, which covers errors that do not shrink with the distance."""
    sum_error: float
    """The share of an entry that the exponentials and the additions can lose."""

    def off_diagonal_sums(self, row_sums: Floats, stretch: float = 1.0) -> Floats:
        """Upper bounds on the true sums without the diagonal, at `stretch` times the scale.

        Each true term is at most the computed one to the power `p` below. By Hölder's inequality,
        `n - 1` terms with the sum `s` have powers that sum to at most `(n - 1)^(1 - p) s^p`.
        """
        power = min(stretch * (1 - self.distance_error), 1.0)
        others = np.maximum(row_sums / (1 - self.sum_error) - 1, 0.0)
        with np.errstate(over="ignore"):
            factor = (len(row_sums) - 1) ** (1 - power) * np.exp(stretch * self.exponent_error)
        return np.asarray(factor * others**power)


def matrix_rounding(n: int) -> RoundingBound:
    """The bound for NumPy's float64 product with stored entries, summed in any order."""
    return RoundingBound(
        _error_of(_ROUNDINGS_OF_A_PAIR, np.float64),
        0.0,
        _error_of(n + _ROUNDINGS_OF_EXP, np.float64),
    )


def tiled_rounding(
    space: FiniteSpace, scale: float, dtype: FloatType, projected: bool
) -> RoundingBound:
    """The bound for the native product, on cores, ranks or a GPU, with or without the cache."""
    axes = space.dimension or 1
    # Each axis can lose a few terms that are too small for the type.
    length_error = math.sqrt(4 * axes * float(np.finfo(dtype).tiny))
    if projected:  # it shortens distances, which is safe, but the rotation is rounded
        length_error += 2 * axes**1.5 * EPSILON * space.diameter
    # A term is summed within its group of tiles, and then with up to 1,024 groups' sums.
    additions = min(space.n, 4096 + space.n / 512)
    return RoundingBound(
        distance_error(space, dtype, projected),
        scale * length_error,
        _error_of(additions + _ROUNDINGS_OF_EXP, dtype),
    )


def distance_error(space: FiniteSpace, dtype: FloatType, projected: bool = False) -> float:
    """The largest share of a distance measured in `dtype` by which the true one can be shorter."""
    roundings = _ROUNDINGS_OF_A_PAIR + _roundings_in_a_distance(space, dtype, projected)
    return _error_of(roundings, dtype)


def _roundings_in_a_distance(space: FiniteSpace, dtype: FloatType, projected: bool) -> float:
    if space.is_stored:
        return 0
    rows = space.tile_source(projected)[0]
    if isinstance(rows, csr_array):
        entries = int(np.diff(rows.indptr).max())
        return _SPARSE_CANCELLATION[dtype] * (entries + 8)
    if rows.dtype == np.uint32:  # bits are counted exactly
        return 0
    axes: int = rows.shape[1]
    cityblock = space.vectors(norm=1) is not None
    # Coordinates are rounded relative to the tile's origin, and the reach is a Euclidean length.
    reach = _REACH_OF_DIFFERENCES * (math.sqrt(axes) if cityblock else 1)
    roundings = axes + 4 * reach
    if space.is_spherical:
        return _ARC_GAIN * roundings + _ROUNDINGS_OF_ARC
    if cityblock or axes < _LEAST_PRODUCT_DIMENSION:
        return roundings
    # The terms of |x|² + |y|² - 2 x·y have sizes that sum to (|x| + |y|)², and each passes through
    # an addition for each axis and each chunk of axes. The root halves the error.
    cancellation = (2 * _REACH_OF_PRODUCTS + 1) ** 2
    return cancellation * (axes + axes / 128 + 4) / 2


def _error_of(roundings: float, dtype: FloatType) -> float:
    """The relative error that so many roundings can add up to. At 1, nothing is known."""
    first_order = roundings * float(np.finfo(dtype).eps) / 2
    return first_order / (1 - first_order) if first_order < 1 / 2 else 1.0
