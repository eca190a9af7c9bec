"""One plain Cholesky factorisation, for the usual case in which nothing is near singular."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import blas, lapack

from magscale.arrays import EPSILON, Floats
from magscale.cholesky import cholesky_in_place
from magscale.geometry import FiniteSpace
from magscale.lazy import cached_property
from magscale.operators import ProductCounts
from magscale.operators.system import System
from magscale.solvers.interface import FRESH, Guess, Iterate, Solution, Solver, SolverState

# With no pivot below this, rounding costs the weights about 1e-10 at most.
_LEAST_PIVOT = 1e-5
# If the space has no bound on its energy (see `System`), this many diameters is assumed. A value
# that is too low is noticed, because the factorisation then fails.
_ASSUMED_ENERGY = 8


class CholeskySolver:
    """Implements `Solver` in two matrices of memory. It leaves searches, and every scale that is
    indefinite or badly conditioned, to the careful solver that `build_careful` makes."""

    name = "dense"
    device = "cpu"
    factorises = True

    def __init__(
        self,
        space: FiniteSpace,
        distances: Floats,
        build_careful: Callable[[], Solver],
        threads: int,
        counts: ProductCounts,
    ) -> None:
        self._space = space
        self._distances = distances
        self._diameter = float(distances[0].max())  # within a factor of two
        self._build_careful = build_careful
        self._threads = threads
        self._counts = counts
        self._room: Floats | None = None

    def solve(
        self, scale: float, tol: float, guess: Guess | None = None, state: SolverState = FRESH
    ) -> Solution:
        solution = self._solve_plainly(scale) if scale > 0 else None
        if solution and solution.residual <= tol:
            return solution
        self._room = None
        return self._careful.solve(scale, tol)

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
        return self._careful.iterate(scale, accuracy, guess, state)

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        return self._careful.prove(scale, guess, atol)

    def dominant_scale(self) -> tuple[float, SolverState]:
        return self._careful.dominant_scale()

    @cached_property
    def _careful(self) -> Solver:
        return self._build_careful()

    def _system(self, scale: float) -> System:
        if scale * self._diameter >= 1:
            return System(scale, None, scale)
        bound = self._space.energy_bound
        return System.at(
            self._space, scale, bound if bound < math.inf else _ASSUMED_ENERGY * self._diameter
        )

    def _solve_plainly(self, scale: float) -> Solution | None:
        system, n = self._system(scale), len(self._distances)
        self._room = system.entries(self._distances, self._threads, out=self._room)
        matrix, diagonal = self._room.T, self._room.reshape(-1)[:: n + 1]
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
