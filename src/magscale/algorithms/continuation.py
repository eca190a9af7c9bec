"""Solves one space at many scales, starting each solve from the ones before."""

import math
from collections import deque

import numpy as np

from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Indices
from magscale.solvers import FRESH, Guess, Solution

_REMEMBERED = 16
_SAMPLED_ROWS = 48
_BLOCK_VALUES = 1 << 18


class Continuation:
    """Weights change smoothly with the scale, so earlier ones nearly span the next.

    The combination of them that best satisfies a few rows of `Z w = 1` has a residual up to a
    thousand times below that of a polynomial in the scale.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._state = FRESH
        self._known: deque[tuple[float, Floats]] = deque(maxlen=_REMEMBERED)

    def solve(self, scale: float) -> Solution:
        """The proven weighting at a scale in the space's units."""
        solution = self.problem.solve(scale, self._guess(scale), self._state)
        self._state = solution.state
        if not self.problem.solver.factorises:
            self._known.append((scale, solution.weights))
        return solution

    def _guess(self, scale: float) -> Guess | None:
        if not self._known:
            return None
        known, weights = min(self._known, key=lambda pair: abs(pair[0] - scale))
        if known != scale:
            basis = np.linalg.qr(np.stack([pair[1] for pair in self._known]).T).Q
            # Without its peak among the rows, a local change would be fitted blind.
            spaced = np.linspace(0, len(weights) - 1, _SAMPLED_ROWS).astype(np.intp)
            rows = np.union1d(spaced, np.abs(basis).argmax(axis=0))
            images = self._rows_of_product(scale, rows, basis)
            residual = 1 - images @ (weights @ basis)
            weights = weights + basis @ np.linalg.lstsq(images, residual, rcond=1e-9)[0]
            # A residual hardly shows how near copies split their weight, and so a fit can pass
            # with the split wrong. Rounding it makes the solver take the steps that put it right.
            weights = weights.astype(np.float32).astype(np.float64)
        magnitude = float(weights.sum())
        return Guess(weights / magnitude, magnitude) if 0 < magnitude < math.inf else None

    def _rows_of_product(self, scale: float, rows: Indices, columns: Floats) -> Floats:
        space = self.problem.space
        step = max(1, _BLOCK_VALUES // space.n)
        blocks = (space.distances_from(rows[k : k + step]) for k in range(0, len(rows), step))
        return np.concatenate([np.exp(-np.minimum(scale * d, 100.0)) @ columns for d in blocks])
