"""One plain Cholesky factorisation, for the usual case in which nothing is near singular."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from magscale.arrays import EPSILON, Floats
from magscale.cholesky import cholesky_in_place
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators import ProductCounts
from magscale.operators.system import System
from magscale.solvers.interface import (
    DelegatingSolver,
    Guess,
    Iterate,
    Solution,
    Solver,
    SolverState,
)

# With no pivot below this, rounding costs the weights about 1e-10 at most.
_LEAST_PIVOT = 1e-5
# If the space has no bound on its energy (see `System`), this many diameters is assumed. A value
# that is too low is noticed, because the factorisation then fails.
_ASSUMED_ENERGY = 8


class CholeskySolver(DelegatingSolver):
    """Solves in two matrices of memory. It leaves searches, and every scale that is
    indefinite or badly conditioned, to the general solver that `build_general` makes."""

    name = "dense"
    factorises = True

    def __init__(
        self,
        space: FiniteSpace,
        distances: Floats,
        build_general: Callable[[], Solver],
        threads: int,
        counts: ProductCounts,
    ) -> None:
        self._space = space
        self._distances = distances
        self._diameter = float(distances[0].max())  # within a factor of two
        self._build_general = build_general
        self._threads = threads
        self._counts = counts
        self._workspace: Floats | None = None

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        solution = self._solve_plainly(scale) if scale > 0 else None
        if solution and solution.residual <= tol:
            return solution
        self._workspace = None
        return self._delegate.solve(scale, tol, guess, state)

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate | None:
        return self._delegate.iterate(scale, accuracy, guess, state)

    @cached_property
    def _delegate(self) -> Solver:  # type: ignore[override]
        return self._build_general()

    def _system(self, scale: float) -> System:
        if scale * self._diameter >= 1:
            return System(scale, None, scale)
        bound = self._space.energy_bound
        return System.at(
            self._space, scale, bound if bound < math.inf else _ASSUMED_ENERGY * self._diameter
        )

    def _solve_plainly(self, scale: float) -> Solution | None:
        system, n = self._system(scale), len(self._distances)
        self._workspace = system.entries(self._distances, self._threads, out=self._workspace)
        matrix, diagonal = self._workspace.T, self._workspace.reshape(-1)[:: n + 1]
        if not cholesky_in_place(matrix) or diagonal.min() ** 2 < _LEAST_PIVOT:
            return None
        ones = np.ones(n)
        solution = lapack.dpotrs(matrix, ones, lower=True)[0]
        diagonal[:] = 1.0  # and the upper triangle still holds the matrix
        defect = blas.dsymv(-1.0, matrix, solution, beta=1.0, y=ones, overwrite_y=True)
        self._counts.float64 += 1
        # With large weights of both signs, rounding can make the residual look tiny by luck.
        largest, rounding = abs(defect[blas.idamax(defect)]), abs(solution[blas.idamax(solution)])
        residual = system.true_residual(solution, float(max(largest, EPSILON / 4 * rounding)))
        if system.level is not None:
            solution *= system.magnitude(solution) / solution.sum()
        return Solution(solution, residual)
