"""The solver for stored distances, whose Z may be indefinite, singular or block diagonal."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from magscale.arrays import EPSILON, Floats
from magscale.geometry import DistanceMatrix, SimilarityMatrix
from magscale.lazy import cached_property
from magscale.operators.similarity import SimilarityOperator
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.component import Component
from magscale.solvers.dense.equation import equation_at
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import FRESH, Guess, Iterate, Solution, SolverState

# Z can stop being definite and become so again without any weight turning negative. So definiteness
# is also tested between the search's scales, each time at this share of the previous scale.
_DEFINITENESS_STEP = 0.9


class DenseSolver:
    """Implements `Solver` by factorising each connected part, so it needs no guess.

    Only a factorisation can show that Z is definite: an iteration misses negative eigenvalues whose
    eigenvectors are orthogonal to the ones, and symmetric graphs have many. `iterate` also returns
    None below any scale at which Z is not definite.
    """

    name = "dense"
    device = "cpu"
    factorises = True

    def __init__(
        self,
        space: DistanceMatrix | SimilarityMatrix,
        operator: StoredOperator | SimilarityOperator,
    ) -> None:
        self._operator = operator
        self._space = space
        self._parts = [
            (members, Component(operator.part(members)))
            for members in space.components
            if len(members) > 1  # a lone point weighs 1
        ]
        self._definite_from = math.inf

    def solve(
        self, scale: float, tol: float, guess: Guess | None = None, state: SolverState = FRESH
    ) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            weights[members], residual = part.solve(scale, tol)
            worst = max(worst, residual)
        return Solution(weights, worst)

    def estimate(self, scale: float, accuracy: float, guess: Guess | None = None) -> Guess:
        return Guess.of(self.solve(scale, accuracy).weights)

    def estimate_all(self, scales: Floats, guesses: Sequence[Guess | None]) -> list[Guess | None]:
        return [None] * len(scales)

    def solve_all(
        self, scales: Floats, tol: float, guesses: Sequence[Guess | None], state: SolverState
    ) -> Iterator[tuple[int, Solution]]:
        return enumerate(self.solve(scale, tol) for scale in scales.tolist())

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None = None, state: SolverState = FRESH
    ) -> Iterate | None:
        n = self._space.n
        weights, derivative, error, worst = np.ones(n), np.zeros(n), np.zeros(n), EPSILON
        for members, part in self._parts:
            estimate = part.estimate(scale)
            if estimate is None:
                return None
            weights[members], derivative[members] = estimate.weights, estimate.derivative
            error[members] = estimate.error
            worst = max(worst, equation_at(part.operator, scale).residual(estimate.weights))
        if (weights >= -error).all() and not self._is_definite_above(scale):
            return None
        magnitude = float(weights.sum())
        distribution = weights / magnitude
        derivative = (derivative - derivative.sum() * distribution) / magnitude
        state = SolverState(self._operator.closest)
        return Iterate(scale, magnitude, distribution, derivative, error / magnitude, worst, state)

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            equation = equation_at(part.operator, scale)
            weights[members] = equation.rescaled(guess.distribution[members])
            worst = max(worst, equation.residual(weights[members]))
        return Solution(weights, worst)

    def dominant_scale(self) -> tuple[float, SolverState]:
        return self._dominant_scale, SolverState(self._operator.closest)

    def _is_definite_above(self, scale: float) -> bool:
        unproven = [part for _, part in self._parts if not part.negative_type]
        if not unproven:
            return True
        self._definite_from = min(self._definite_from, self._dominant_scale)
        while (step := self._definite_from * _DEFINITENESS_STEP) > scale:
            if not all(part.is_definite(step) for part in unproven):
                return False
            self._definite_from = step
        return True

    @cached_property
    def _dominant_scale(self) -> float:
        return dominant_scale(self._space, self._operator)[0]
