"""The solver for stored distances, whose Z may be indefinite, singular or block diagonal."""

import math
from functools import cached_property

import numpy as np

from magscale.arrays import Floats
from magscale.geometry import MatrixSpace
from magscale.operators.interface import Kernel, Operator
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.component import Component
from magscale.solvers.dense.equation import EPSILON, equation_at
from magscale.solvers.dominance import dominant_scale
from magscale.solvers.interface import Guess, Sample, Solution

# Z can lose definiteness and regain it with no sign in the weights, so the scales are walked too.
_DEFINITENESS_STEP = 0.9


class DirectSolver:
    """Implements `Solver` by factorising each connected part, so it needs no guess.

    Only a factorisation can show that Z is definite: an iteration never meets a negative direction
    that is orthogonal to the ones, and symmetric graphs have many. `sample` is also None below a
    scale at which Z is not definite.
    """

    name = "dense"

    def __init__(self, space: MatrixSpace) -> None:
        whole = StoredOperator(space.distances)
        self.operator: Operator = whole
        self._space = space
        self._parts = [
            (members, Component(whole.part(members)))
            for members in space.components
            if len(members) > 1  # a lone point weighs 1
        ]
        self._definite_from = math.inf

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            weights[members], residual = part.solve(scale, tol)
            worst = max(worst, residual)
        return Solution(weights, worst)

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample | None:
        n = self._space.n
        weights, slope, error, worst = np.ones(n), np.zeros(n), np.zeros(n), EPSILON
        for members, part in self._parts:
            estimate = part.estimate(scale)
            if estimate is None:
                return None
            weights[members], slope[members] = estimate.weights, estimate.slope
            error[members] = estimate.error
            worst = max(worst, equation_at(part.operator, scale).residual(estimate.weights))
        if (weights >= -error).all() and not self._is_definite_above(scale):
            return None
        magnitude = float(weights.sum())
        distribution = weights / magnitude
        slope = (slope - slope.sum() * distribution) / magnitude
        return Sample(scale, magnitude, distribution, slope, error / magnitude, worst)

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        weights, worst = np.ones(self._space.n), 0.0
        for members, part in self._parts:
            equation = equation_at(part.operator, scale)
            weights[members] = equation.rescaled(guess.distribution[members])
            worst = max(worst, equation.residual(weights[members]))
        return Solution(weights, worst)

    def dominant_scale(self) -> float:
        return self._dominant_scale

    def _is_definite_above(self, scale: float) -> bool:
        doubtful = [part for _, part in self._parts if not part.negative_type]
        if not doubtful:
            return True
        self._definite_from = min(self._definite_from, self._dominant_scale)
        while (step := self._definite_from * _DEFINITENESS_STEP) > scale:
            if not all(part.is_definite(step) for part in doubtful):
                return False
            self._definite_from = step
        return True

    @cached_property
    def _dominant_scale(self) -> float:
        def row_sums(scale: float, single: bool) -> tuple[Floats, Floats, float]:
            ones = np.ones((1, self._space.n))
            sums, slopes = self.operator.plan(Kernel(scale)).multiply(ones, True)
            return sums, slopes, 1e-13

        return dominant_scale(self._space, row_sums)
