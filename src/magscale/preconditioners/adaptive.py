"""The iterative solver's preconditioner: the cheapest one that the points allow."""

import copy

import numpy as np

from magscale.arrays import Floats
from magscale.operators import MatrixFreeOperator
from magscale.operators.system import System
from magscale.preconditioners.low_rank import LowRank
from magscale.preconditioners.principal_axes import has_principal_axes, principal_axes
from magscale.preconditioners.vecchia import Vecchia, VecchiaFactor

# With no two points more alike than this, the matrix has no small eigenvalues to remove.
_HARMLESS_SIMILARITY = 0.3
# A pair is close below this share of the typical distance. In many dimensions none is.
_CLOSE_PAIR = 0.25
# Two points whose similarity rounds to 1 are taken to fall short of it by this much.
_LEAST_DISSIMILARITY = 1e-16
# Smooth parts work in float32, so they are not used where a weight magnifies noise more than this.
_LARGEST_FLOAT32_GAIN = 1e6
# From this many axes Taylor terms save more steps than landmarks, for this share of their cost.
_LEAST_TAYLOR_AXES, _TAYLOR_COST = 5, 1 / 4


class AdaptivePreconditioner:
    """Uses `LowRank` until close pairs or slow steps call for `Vecchia`.

    If many steps remain, Taylor terms or landmarks then take the smooth part of the matrix.
    Well-separated points gain little from Vecchia's factor, and in many dimensions its neighbour
    search costs a whole product.
    """

    def __init__(self, operator: MatrixFreeOperator) -> None:
        self._space = operator.space
        self._low_rank = LowRank(operator.space)
        self._vecchia = Vecchia(operator)
        self._wants_vecchia = False
        self._factor: VecchiaFactor | None = None
        self._tried_smooth_part: System | None = None
        self._gain = np.ones(operator.n)

    def twin(self) -> "AdaptivePreconditioner":
        other = copy.copy(self)
        other._low_rank, other._vecchia = LowRank(self._space), self._vecchia.in_step()
        return other

    def prepare(self, system: System, closest: float) -> None:
        if system.entry(closest) > _HARMLESS_SIMILARITY:
            self._wants_vecchia |= self._has_close_pairs(closest)
        if self._factor and self._vecchia.serves(self._factor, system):
            return
        self._factor = None  # to make room
        if self._wants_vecchia:
            self._use(self._vecchia.factor_for(system, closest), closest)
        else:
            self._gain = np.full(self._space.n, _pair_gain(system, closest))
            self._low_rank.prepare(system)

    def apply(self, vectors: Floats) -> Floats:
        if self._factor:
            return self._factor.apply(vectors)
        result = self._low_rank.apply(vectors)
        return vectors * self._gain if result is None else result

    def gain(self) -> Floats:
        return self._gain

    def strengthen(self, system: System, closest: float, time_left: float) -> bool:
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
        # The factor gives up on a pair that rounding hides, but cheap steps must avoid it too.
        least = _pair_gain(factor.system, closest) / 2
        self._gain[self._gain.argmax()] = max(self._gain.max(), least)

    def _has_close_pairs(self, closest: float) -> bool:
        return closest < _CLOSE_PAIR * self._space.typical_distance


def _pair_gain(system: System, distance: float) -> float:
    return 1 / max(1 - system.entry(distance), _LEAST_DISSIMILARITY)
