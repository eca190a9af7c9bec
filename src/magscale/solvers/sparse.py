"""The solver for a sparse Z, which may be indefinite."""

from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import SuperLU, minres, splu

from magscale.arrays import EPSILON, Floats
from magscale.errors import ConvergenceError, InputError
from magscale.messages import compose
from magscale.operators.similarity import SimilarityOperator, entrywise_power, power_derivative
from magscale.solvers.indefinite import IndefiniteSolver
from magscale.solvers.interface import Guess, Iterate, Solution, SolverState

_MOST_ROUNDS, _MOST_STEPS = 8, 1000
# A round of refinement that leaves more than this share of the residual is the last.
_STALL = 1 / 2
# The allowance for rounding, in epsilons of a row's sum.
_ROUNDING_MARGIN = 16
_POWER_STEPS = 3


class SparseSolver(IndefiniteSolver):
    """Solves by MINRES, in memory linear in the entries.

    It factorises where MINRES stalls, and in a search, since only a factorisation shows that Z is
    definite. The factor is sparse too, but may fill in.
    """

    name = "iterative"

    def __init__(self, operator: SimilarityOperator) -> None:
        super().__init__(operator.space, operator)
        self._values = operator.space.symmetric()

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        matrix = self._matrix(scale)
        start = guess.distribution * guess.magnitude if guess else np.zeros(self._operator.n)
        solution = self._refine(matrix, None, start, tol)
        if solution.residual > tol and (factor := _factorise(matrix, pivots=True)):
            solution = self._refine(matrix, factor, np.zeros(len(start)), tol)
        if not solution.residual <= tol:
            text = (
                "The residual stopped at {:.1e}, above the tolerance {:.1e}: Z is singular at this "
                "scale, or almost. Try another scale or a larger {tol}."
            )
            raise ConvergenceError(compose(text, solution.residual, tol))
        return solution

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate | None:
        # Z is definite at scale 0 only if each connected part is all ones. That limit is left to
        # the dense solver.
        if scale == 0 or not (factor := _definite_factor(matrix := self._matrix(scale))):
            return None
        solution = self._refine(matrix, factor, np.zeros(self._operator.n), 0.0)
        weights, is_definite = solution.weights, partial(is_semidefinite_at, self._values)
        error = _ROUNDING_MARGIN * _noise(matrix, weights) * _gain(factor)
        if (weights >= -error).all() and not self._is_definite_above(scale, is_definite):
            return None
        derivative = factor.solve(-(power_derivative(self._values, scale) @ weights))
        state = SolverState(self._operator.closest)
        return Iterate.of(scale, weights, derivative, error, solution.residual, state)

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        matrix, shares = self._matrix(scale), guess.distribution
        return self._proven(matrix, shares * (shares.sum() / (shares @ (matrix @ shares))))[0]

    def _matrix(self, scale: float) -> csr_array:
        return csr_array(entrywise_power(self._values, scale))

    def _refine(
        self, matrix: csr_array, factor: "SuperLU[np.float64] | None", start: Floats, tol: float
    ) -> Solution:
        """Correct the weights by the factor, or else by MINRES, for as long as that helps."""
        best, defect = self._proven(matrix, start)
        for _ in range(_MOST_ROUNDS):
            if best.residual <= tol / 4:
                break
            if factor:
                change = factor.solve(defect)
            else:
                goal = max(tol / best.residual / 100, EPSILON)
                change = minres(
                    matrix, defect, rtol=goal, maxiter=_MOST_STEPS, callback=self._count
                )[0]
            trial, defect = self._proven(matrix, best.weights + change)
            stalled = not trial.residual < _STALL * best.residual
            best = trial if trial.residual < best.residual else best
            if stalled:
                break
        return best

    def _proven(self, matrix: csr_array, weights: Floats) -> tuple[Solution, Floats]:
        self._count()
        defect = 1 - matrix @ weights
        # With huge weights of both signs, rounding can make the residual look tiny by luck.
        residual = max(float(np.abs(defect).max()), float(_noise(matrix, weights).max()) / 4)
        return Solution(weights, residual), defect

    def _count(self, weights: Floats | None = None) -> None:
        self._operator.counts.float64 += 1


def is_semidefinite_at(values: csr_array, scale: float) -> bool:
    """Whether that power of a symmetric Z is positive semidefinite, up to rounding."""
    matrix = csr_array(entrywise_power(values, scale))
    largest_sum = float(matrix.sum(axis=1).max())
    allowance = _ROUNDING_MARGIN * EPSILON * largest_sum * float(np.diff(matrix.indptr).max())
    shifted = csr_array(matrix + allowance * eye_array(matrix.shape[0]))
    return largest_sum <= 2 or _definite_factor(shifted) is not None


def _definite_factor(matrix: csr_array) -> "SuperLU[np.float64] | None":
    """The factor if the matrix is positive definite, and otherwise None.

    Rows are not exchanged, so the pivots have the same signs as the eigenvalues.
    """
    factor = _factorise(matrix, pivots=False)
    if factor and np.array_equal(factor.perm_r, factor.perm_c) and factor.U.diagonal().min() > 0:
        return factor
    return None


def _factorise(matrix: csr_array, *, pivots: bool) -> "SuperLU[np.float64] | None":
    try:
        with suppress(RuntimeError):  # singular
            if pivots:
                return splu(matrix.tocsc())
            options = {"SymmetricMode": True}
            return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except MemoryError:
        raise InputError(
            "The factor of this sparse Z does not fit in memory. Take a sample, or ask for a "
            "weighting at a larger scale, which needs no factor.",
            kind="memory",
        ) from None
    return None


def _noise(matrix: csr_array, weights: Floats) -> Floats:
    """Estimate the rounding error in each entry of the defect."""
    return np.asarray(EPSILON * (matrix @ np.abs(weights)))


def _gain(factor: "SuperLU[np.float64]") -> float:
    """Estimate the norm of the inverse, by the power method."""
    vector = np.random.default_rng(0).standard_normal(factor.shape[0])
    for _ in range(_POWER_STEPS):
        vector = factor.solve(vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))
