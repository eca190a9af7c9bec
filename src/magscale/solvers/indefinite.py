"""What the solvers share whose Z may be indefinite."""

import math
from collections.abc import Callable

from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators import SimilarityOperator, StoredOperator
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import Solver, SolverState

# Z can stop being definite and become so again without any weight turning negative. So definiteness
# is also tested between the search's scales, each time at this share of the previous scale.
_DEFINITENESS_STEP = 0.9


class IndefiniteSolver(Solver):
    """Its `iterate` returns None below any scale at which Z is not definite."""

    def __init__(self, space: FiniteSpace, operator: StoredOperator | SimilarityOperator) -> None:
        self._space = space
        self._operator = operator
        self._definite_from = math.inf

    def dominant_scale(self) -> tuple[float, SolverState]:
        return self._dominant_scale, SolverState(self._operator.closest)

    def _is_definite_above(self, scale: float, is_definite: Callable[[float], bool]) -> bool:
        self._definite_from = min(self._definite_from, self._dominant_scale)
        while (step := self._definite_from * _DEFINITENESS_STEP) > scale:
            if not is_definite(step):
                return False
            self._definite_from = step
        return True

    @cached_property
    def _dominant_scale(self) -> float:
        return dominant_scale(self._space, self._operator)[0]
