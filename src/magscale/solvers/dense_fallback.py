"""Iterates where that is safe, and factorises where it is not."""

from collections.abc import Callable
from functools import cached_property

from magscale.errors import ConvergenceError
from magscale.solvers.interface import Guess, Sample, Solution, Solver


class Handover:
    """Uses the dense solver up to `small_scale`, and wherever the iterative one gives up.

    Cityblock data with tied coordinates often has a singular d. Near scale 0 its weights then
    depend on directions that no iteration can see.
    """

    def __init__(
        self, iterative: Solver, build_dense: Callable[[], Solver], small_scale: float
    ) -> None:
        self.name = iterative.name
        self.operator = iterative.operator
        self._iterative = iterative
        self._build_dense = build_dense
        self._small_scale = small_scale

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        try:
            if scale > self._small_scale:
                return self._iterative.solve(scale, tol, guess)
        except ConvergenceError:
            self._small_scale = scale
        return self._dense.solve(scale, tol, guess)

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample | None:
        try:
            if scale > self._small_scale:
                return self._iterative.sample(scale, accuracy, guess)
        except ConvergenceError:
            self._small_scale = scale
        return self._dense.sample(scale, accuracy, guess)

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        return self._iterative.prove(scale, guess, slack)

    def dominant_scale(self) -> float:
        return self._iterative.dominant_scale()

    @cached_property
    def _dense(self) -> Solver:
        return self._build_dense()
