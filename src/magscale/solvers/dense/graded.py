"""Small scales where d is singular, as for even cycles, hypercubes and grids under the 1-norm.

Let `g = a 1' + 1 a' - d`, with `a` the distances from the first point. For the other points,
`Z w = 1` is `(exp(t g) - 1) y = exp(t a) - 1`, entry by entry, where `y = exp(-t a) w`. A
combination of these equations that cancels the first few powers of g starts at a higher power of t.
Dividing that power out beforehand leaves a system that is regular down to 0.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from magscale.arrays import EPSILON, Floats, Indices, row_blocks
from magscale.solvers.dense.combinations import Combinations
from magscale.solvers.dense.inverses import ERROR_MARGIN, probe_gain, require_spectral_memory

_MOST_POWERS = 16
# A combination counts as cancelling a term if it leaves less than this share of it.
_CANCELLED = 1e-7


class NoLimitError(ArithmeticError):
    """The weights grow without bound as the scale falls to 0."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Weights, their derivative in t, and estimates of their errors."""

    weights: Floats
    derivative: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Grading:
    """`levels[k]` holds the combinations that cancel the powers of g up to the kth."""

    from_first: Floats
    products: Floats
    levels: list[Combinations]

    def estimate(self, scale: float) -> Estimate:
        """The weighting at a scale below about one over the diameter."""
        largest = np.abs(self.products).max()
        sizes = np.concatenate(
            [
                level.lengths * _tail(largest, power, scale, False)
                for power, level in enumerate(self.levels, 1)
            ]
        )
        matrix = self._combined(self.products, scale, derivative=False)
        right = self._combined(self.from_first, scale, derivative=False)
        factor = lu_factor(matrix / sizes[:, None], overwrite_a=True, check_finite=False)
        solution = lu_solve(factor, right / sizes)
        solution += lu_solve(factor, (right - matrix @ solution) / sizes)
        del matrix
        change = self._combined(self.from_first, scale, derivative=True)
        change -= self._combined(self.products, scale, derivative=True, times=solution)
        derivative = lu_solve(factor, change / sizes)
        growth = np.exp(scale * self.from_first)
        gain = probe_gain(
            lambda probes: _with_first(0.0, lu_solve(factor, probes), growth[:, None]), len(right)
        )
        weights = _with_first(1.0, solution, growth)
        derivatives = _with_first(0.0, derivative, growth)
        derivatives[1:] += self.from_first * weights[1:]
        return Estimate(weights, derivatives, ERROR_MARGIN * EPSILON * np.abs(weights).sum() * gain)

    def _combined(
        self, values: Floats, scale: float, *, derivative: bool, times: Floats | None = None
    ) -> Floats:
        """One side of the graded system. With `times`, its product with that vector."""

        def tails(power: int, rows: Indices) -> Floats:
            blocks = row_blocks(len(rows), values[0].size)  # a series is quickest in the cache
            found = (_tail(values[rows[block]], power, scale, derivative) for block in blocks)
            return np.concatenate([each if times is None else each @ times for each in found])

        levels = enumerate(self.levels, 1)
        return np.concatenate([level.of(partial(tails, power)) for power, level in levels])


def grade(distances: Floats, negative_type: bool) -> Grading | None:
    """The grading of finite distances, or None if rounding leaves it in doubt.

    Under negative type, every power of g is positive semidefinite. Raises NoLimitError on finding
    that the weights have a pole at 0.
    """
    require_spectral_memory(len(distances), matrices=6)
    from_first = distances[0, 1:]
    products = from_first[:, None] + from_first - distances[1:, 1:]
    levels: list[Combinations] = []
    rest, term = Combinations.identity(len(products)), np.ones_like(products)
    for power in range(1, _MOST_POWERS + 1):
        term *= products
        right, largest = from_first**power, float(np.abs(term).max())
        level, rest = rest.split(term, 4 * power * EPSILON * len(term) * largest, negative_type)
        levels.append(level)
        if not len(rest.own):
            return Grading(from_first, products, levels)
        allowed = _CANCELLED * rest.lengths
        left = np.abs(rest.of(term.__getitem__)).max(axis=1)
        if not len(level.own) or np.any(left > allowed * largest):
            return None
        if np.any(np.abs(rest.of(right.__getitem__)) > allowed * np.linalg.norm(right)):
            raise NoLimitError
    return None


def _tail(values: Floats, power: int, scale: float, derivative: bool) -> Floats:
    """The series of `exp(t x)` from `power` on, divided by `t^power`; or its derivative in t."""
    largest = scale * float(np.abs(values).max())
    terms = 1
    while largest**terms / math.factorial(terms) > EPSILON:
        terms += 1
    total, scaled = np.zeros_like(values), scale * values
    for order in reversed(range(derivative, terms + derivative)):
        total *= scaled
        total += (order if derivative else 1) / math.factorial(power + order)
    for _ in range(power + derivative):  # far quicker than a general power
        total *= values
    return total


def _with_first(total: float, solution: Floats, growth: Floats) -> Floats:
    return np.concatenate([total - solution.sum(axis=0, keepdims=True), growth * solution])
