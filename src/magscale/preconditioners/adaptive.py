"""The iterative solver's preconditioner: the cheapest one that works well for the points."""

import copy

import numpy as np

from magscale.arrays import Floats
from magscale.operators import MatrixFreeOperator
from magscale.operators.system import System
from magscale.preconditioners.low_rank import LowRank
from magscale.preconditioners.principal_axes import has_principal_axes, principal_axes
from magscale.preconditioners.vecchia import Vecchia, VecchiaFactor

# If no two points are more similar than this, the matrix has no small eigenvalues to correct.
_HARMLESS_SIMILARITY = 0.3
# A pair counts as close below this share of the typical distance. That is rare in many dimensions.
_CLOSE_PAIR = 0.25
# Stands in for 1 minus a similarity that rounds to 1, to avoid a division by zero.
_LEAST_DISSIMILARITY = 1e-16
# Taylor terms and landmarks work in float32. They are not used if a weight amplifies errors in the
# residual by more than this factor.
_LARGEST_FLOAT32_GAIN = 1e6
# With at least this many principal axes, Taylor terms save more CG steps than landmarks do. They
# cost this share of what landmarks cost to set up.
_LEAST_TAYLOR_AXES, _TAYLOR_COST = 5, 1 / 4


class AdaptivePreconditioner:
    """Uses `LowRank` until close pairs or slow convergence call for `Vecchia`.

    Vecchia's factor is not used from the start, because well-separated points gain little from it,
    and in many dimensions its neighbour search costs as much as a product. If many CG steps still
    remain, a low-rank "smooth part" (Taylor terms or landmarks) is added to handle the long-range
    correlations that the sparse factor misses.

    `closest` is the least distance that the products have reported so far.
    """

    def __init__(self, operator: MatrixFreeOperator) -> None:
        self._space = operator.space
        self._low_rank = LowRank(operator.space)
        self._vecchia = Vecchia(operator)
        self._wants_vecchia = False
        self._factor: VecchiaFactor | None = None
        self._tried_smooth_part: System | None = None
        self._gain = np.ones(operator.n)

    def for_another_scale(self) -> "AdaptivePreconditioner":
        """A second preconditioner for this space, to use for another system at the same time."""
        other = copy.copy(self)
        other._low_rank, other._vecchia = LowRank(self._space), self._vecchia.in_step()
        return other

    def prepare(self, system: System, closest: float) -> None:
        if system.entry(closest) > _HARMLESS_SIMILARITY:
            self._wants_vecchia |= self._has_close_pairs(closest)
        if self._factor and self._vecchia.serves(self._factor, system):
            return
        self._factor = None  # free the old factor before a new one is allocated
        if self._wants_vecchia:
            self._use(self._vecchia.factor_for(system, closest), closest)
        else:
            self._gain = np.full(self._space.n, _pair_gain(system, closest))
            self._low_rank.prepare(system)

    def apply(self, vectors: Floats) -> Floats:
        """Multiply each row of `vectors` by the approximate inverse, and return a new array."""
        if self._factor:
            return self._factor.apply(vectors)
        result = self._low_rank.apply(vectors)
        return vectors * self._gain if result is None else result

    def gain(self) -> Floats:
        """Estimate the inverse's diagonal: how much each weight amplifies residual errors."""
        return self._gain

    def strengthen(self, system: System, closest: float, time_left: float) -> bool:
        """Switch to a better inverse because convergence is slow, and return whether there was one.

        `time_left` is the expected time of the remaining CG steps, in units of the time that
        landmarks take to set up. It is 0 if the caller needs each weight's own gain, which
        rules out landmarks and Taylor terms.
        """
        if not self._factor and self._has_close_pairs(closest):
            self._wants_vecchia = True
            self.prepare(system, closest)
            return True
        if system == self._tried_smooth_part or self._gain.max() > _LARGEST_FLOAT32_GAIN:
            return False
        if self._factor and self._factor.smooth_part:
            return False
        if time_left > _TAYLOR_COST and self._suits_taylor_terms():
            factor = self._vecchia.factor_with_taylor_terms(system, closest)
        elif time_left > 1:
            factor = self._vecchia.factor_with_landmarks(system, closest)
        else:
            return False
        self._tried_smooth_part = system
        if factor:
            self._use(factor, closest)
        return factor is not None

    def _suits_taylor_terms(self) -> bool:
        space = self._space
        return (
            has_principal_axes(space) and len(principal_axes(space).scatter) >= _LEAST_TAYLOR_AXES
        )

    def _use(self, factor: VecchiaFactor, closest: float) -> None:
        self._factor, self._gain = factor, factor.gain
        # The factor's gain leaves out a pair that is too close to resolve. Put it back, because the
        # gain decides whether low-precision products are safe.
        least = _pair_gain(factor.system, closest) / 2
        self._gain[self._gain.argmax()] = max(self._gain.max(), least)

    def _has_close_pairs(self, closest: float) -> bool:
        return closest < _CLOSE_PAIR * self._space.typical_distance


def _pair_gain(system: System, distance: float) -> float:
    return 1 / max(1 - system.entry(distance), _LEAST_DISSIMILARITY)
