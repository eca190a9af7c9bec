"""The differences that arithmetic alone leaves in a computed matrix of distances.

`|x|^2 + |y|^2 - 2 x.y` and `2 - 2 cos` err in the square of a distance, so their zeros come out
near the root of the precision.
"""

import math

import numpy as np

from magscale.arrays import EPSILON, Floats, Mask, row_blocks
from magscale.geometry.copies.rounding import (
    SINGLE_EPSILON,
    fits_single,
    is_exact,
    precision_of,
    rounded_to_single,
    typical_sizes,
)
from magscale.lazy import cached_property

_ROWS_SAMPLED = 64
# The error in a square, as a share of a typical square. Vectors are often much longer than their
# distances, and float64 can afford to allow for far longer ones.
_DOUBLE_SQUARES, _SINGLE_SQUARES = 1e-10, 512 * SINGLE_EPSILON
# What is allowed for even if `merge` is 0.
_LEAST_SQUARES, _LEAST_RELATIVE, _LEAST_ZERO = 1e-12, 1e-10, 1e-14
# A negative entry may be this many epsilons of a typical distance.
_NEGATIVE_EPSILONS = 1024
# 1 - cos errs by up to this many epsilons of 1, however small the distances are.
_COSINE_EPSILONS = 8


class MatrixRounding:
    """Looks at the matrix only when asked, which a clean one seldom is."""

    def __init__(self, matrix: Floats, merge: float | None, noise: float = 0.0) -> None:
        """`noise` is the furthest that a distance known to be 0 was found from it."""
        self._seen_noise = noise
        self._matrix = matrix
        self._merge = merge

    @cached_property
    def typical(self) -> float:
        """The median of the distinct distances in some of the rows."""
        return float(typical_sizes(self._sample, 1 / 2)[0]) if self._sample.size else 0.0

    @cached_property
    def epsilon(self) -> float:
        """That of the arithmetic that made the matrix, or 0 if none is to be allowed for."""
        if self._merge == 0 or is_exact(self._sample, self.typical)[0]:
            return 0.0
        if self._cosine_epsilon:
            return self._cosine_epsilon
        blocks = (self._matrix[rows] for rows in row_blocks(len(self._matrix)))
        single = rounded_to_single(self._sample)[0] and all(fits_single(b).all() for b in blocks)
        return SINGLE_EPSILON if single else EPSILON

    @property
    def noise(self) -> float:
        """How far from 0 a distance of 0 is known to come out."""
        return max(self._seen_noise, self.absolute_error)

    @property
    def absolute_error(self) -> float:
        """The error of every entry, large or small, if they are 1 - cos. Otherwise 0."""
        return _COSINE_EPSILONS * self._cosine_epsilon

    @property
    def above_zero(self) -> float:
        """The most that may stand for 0."""
        return max(math.sqrt(self._squares) * self.typical, self._of_zero)

    @property
    def below_zero(self) -> float:
        """The size of the most negative entry that may stand for 0."""
        return max(_NEGATIVE_EPSILONS * self.epsilon * self.typical, self._of_zero)

    @property
    def lesser_up_to(self) -> float:
        """Of two readings of a distance, one this small is kept, as it may be a rounded 0."""
        return math.sqrt(self._squares) * self.typical

    def exceeded(self, a: Floats, b: Floats) -> Mask:
        """Where two distances truly differ."""
        with np.errstate(all="ignore"):
            gap = np.abs(a - b)
            close = gap <= max(8 * self._precision, _LEAST_RELATIVE) * np.minimum(a, b)
            close |= gap <= max(self._merge or 0.0, 2 * self.absolute_error)
            close |= (gap / self._median) * ((a + b) / self._median) <= _LEAST_SQUARES
            close |= (gap / self.typical) * ((a + b) / self.typical) <= self._squares
        exceeded: Mask = ~close & (a != b)
        return exceeded

    @property
    def _squares(self) -> float:
        return {0.0: 0.0, EPSILON: _DOUBLE_SQUARES, SINGLE_EPSILON: _SINGLE_SQUARES}[self.epsilon]

    @property
    def _of_zero(self) -> float:
        least = max(4 * self._precision, _LEAST_ZERO) * self._median
        return max(least, 2 * self.absolute_error, self._merge or 0.0)

    @cached_property
    def _cosine_epsilon(self) -> float:
        """The precision whose steps below 1 the entries take, as those of 1 - cos do, or else 0."""
        if self._merge != 0 and 0 < self._sample.max(initial=0.0) <= 2:
            for epsilon in SINGLE_EPSILON, EPSILON:
                steps = self._sample / (epsilon / 2)
                # Round numbers take these steps too, but only every fourth or fewer.
                if (steps == np.rint(steps)).all() and np.mean(steps % 4 != 0) > 1 / 2:
                    return epsilon
        return 0.0

    @cached_property
    def _precision(self) -> float:
        return precision_of(self._matrix)

    @cached_property
    def _median(self) -> float:
        return float(np.quantile(self._sample, 0.5, method="lower")) if self._sample.size else 0.0

    @cached_property
    def _sample(self) -> Floats:
        """A column of positive, finite entries from off the diagonal."""
        n = len(self._matrix)
        rows = np.arange(0, n, max(1, n // _ROWS_SAMPLED))
        sample = self._matrix[rows]
        sample[np.arange(len(rows)), rows] = 0.0
        return sample[(sample > 0) & (sample < np.inf)][:, None]
