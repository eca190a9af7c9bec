"""The solver for stored distances, whose Z may be indefinite, singular or block diagonal."""

import numpy as np

from magscale.arrays import EPSILON
from magscale.geometry import FiniteSpace
from magscale.operators.similarity import SimilarityOperator
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.component import Component
from magscale.solvers.dense.equation import equation_at
from magscale.solvers.indefinite import IndefiniteSolver
from magscale.solvers.interface import Guess, Iterate, Solution, SolverState


class DenseSolver(IndefiniteSolver):
    """Factorises each connected part, so it needs no guess.

    Only a factorisation can show that Z is definite: an iteration misses negative eigenvalues whose
    eigenvectors are orthogonal to the ones, and symmetric graphs have many.
    """

    name = "dense"
    factorises = True

    def __init__(self, space: FiniteSpace, operator: StoredOperator | SimilarityOperator) -> None:
        super().__init__(space, operator)
        self._parts = [
            (members, Component(operator.part(members)))
            for members in space.components
            if len(members) > 1  # a lone point weighs 1
        ]

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            weights[members], residual = part.solve(scale, tol)
            worst = max(worst, residual)
        return Solution(weights, worst)

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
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
        if (weights >= -error).all() and not self._are_parts_definite_above(scale):
            return None
        state = SolverState(self._operator.closest)
        return Iterate.of(scale, weights, derivative, error, worst, state)

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            equation = equation_at(part.operator, scale)
            weights[members] = equation.rescaled(guess.distribution[members])
            worst = max(worst, equation.residual(weights[members]))
        return Solution(weights, worst)

    def _are_parts_definite_above(self, scale: float) -> bool:
        unproven = [part for _, part in self._parts if not part.negative_type]
        return not unproven or self._is_definite_above(
            scale, lambda step: all(part.is_definite(step) for part in unproven)
        )
