"""The input of every algorithm: a space, with its solver and its operator."""

import math
from typing import Protocol

import numpy as np

from magscale.arrays import Indices
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators import Backend, Operator, ProductCounts, operator_for
from magscale.solvers import (
    FRESH,
    Guess,
    Solution,
    Solver,
    SolverState,
    choose_solver,
    working_space,
)

NO_BRACKET = (0.0, math.inf)


class Recorder(Protocol):
    """Is told of each scale that is evaluated, in the space's units."""

    def __call__(
        self,
        scale: float,
        min_weight: float,
        magnitude: float,
        residual: float,
        bracket: tuple[float, float] = NO_BRACKET,
    ) -> None: ...


class Problem:
    """Lasts for one call. What later calls can use again is kept with the space."""

    def __init__(
        self,
        space: FiniteSpace,
        backend: Backend,
        solver_option: str,
        tol: float,
        record: Recorder,
        scales: int | None = 1,
    ) -> None:
        """`scales` is about how many will be solved, or None for a search by iterates."""
        self.space = working_space(space, solver_option, backend) if scales != 0 else space
        self.backend = backend
        self.tol = tol
        self.record = record
        self.counts = ProductCounts()
        self._solver_option = solver_option
        self._scales = scales

    @cached_property
    def operator(self) -> Operator:
        return operator_for(self.space, self.backend, self.counts)

    @cached_property
    def solver(self) -> Solver:
        return choose_solver(
            self.space, self._solver_option, self.operator, self.backend, self._scales
        )

    def subproblem(self, points: Indices) -> "Problem":
        """This problem restricted to some of the points, given by increasing indices.

        It gets half of this one's memory budget, so nested subproblems at most double the total.
        """
        if len(points) == self.space.n:
            return self
        subset = self.space.subset(points)
        backend = self.backend.with_memory(self.backend.memory.part(1 / 2))
        return Problem(subset, backend, self._solver_option, self.tol, self.record)

    def solve(
        self, scale: float, guess: Guess | None = None, state: SolverState = FRESH
    ) -> Solution:
        """The proven weighting, which is also recorded."""
        if self.space.n == 1:
            solution = Solution(np.ones(1), residual=0.0)
        else:
            solution = self.solver.solve(scale, self.tol, guess, state)
        self.record_solution(scale, solution)
        return solution

    def record_solution(self, scale: float, solution: Solution) -> None:
        self.record(scale, solution.weights.min(), solution.weights.sum(), solution.residual)
