"""Solves one space at many scales, starting each solve from the ones before."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Indices
from magscale.operators import Kernel
from magscale.solvers import FRESH, Guess, Solution

_REMEMBERED = 16
_SAMPLED_ROWS = 48
# Combinations that change the sampled rows by less than this, relatively, are left out of a fit.
_LEAST_SINGULAR_VALUE = 1e-9
# The most scales that run in step, and about the bytes that each takes for a point.
_MOST_IN_STEP, _BYTES_IN_STEP = 32, 400
# The first wave takes every third scale, and more where neighbours differ by over this ratio.
_STRIDE, _WIDEST_GAP = 3, 1.5


class Continuation:
    """Weights change smoothly with the scale, so earlier ones nearly span the next.

    The combination of them that best satisfies a few rows of `Z w = 1` has a residual up to a
    thousand times below that of a polynomial in the scale. Scales are in the space's units.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._state = FRESH
        self._known: deque[tuple[float, Floats]] = deque(maxlen=_REMEMBERED)

    def solve(self, scale: float, guess: Guess | None = None) -> Solution:
        """The proven weighting at one scale. `guess` serves if no scale has been solved yet."""
        if self._known or guess is None:
            return next(self.solve_all(np.array([scale])))[1]
        return self._remember(scale, self.problem.solve(scale, guess))

    def solve_all(self, scales: Floats) -> Iterator[tuple[int, Solution]]:
        """Yield the index and the proven weighting of each of the rising `scales`, in any order."""
        problem = self.problem
        if problem.solver.factorises or problem.space.n == 1:
            for index in reversed(range(len(scales))):
                yield index, problem.solve(float(scales[index]))
            return
        each = _BYTES_IN_STEP * problem.space.n
        wanted = each * min(len(scales), _MOST_IN_STEP)
        width = max(1, problem.backend.memory.for_workspace(wanted) // each)
        for batch in _batches(scales, width):
            some = scales[batch]
            solutions = problem.solver.solve_all(
                some, problem.tol, self._guesses(some), self._state
            )
            for index, solution in solutions:
                problem.record_solution(some[index], solution)
                yield int(batch[index]), self._remember(some[index], solution)

    def _remember(self, scale: float, solution: Solution) -> Solution:
        self._known.append((scale, solution.weights))
        self._state = solution.state
        return solution

    def _guesses(self, scales: Floats) -> list[Guess | None]:
        if not self._known:
            return [None] * len(scales)
        space = self.problem.space
        basis = np.linalg.qr(np.stack([np.ones(space.n), *(w for _, w in self._known)]).T).Q
        # Without its peak among the rows, a local change would be fitted blind.
        spaced = np.linspace(0, space.n - 1, _SAMPLED_ROWS).astype(np.intp)
        rows = np.union1d(spaced, np.abs(basis).argmax(axis=0))
        plan = self.problem.operator.plan(Kernel.SIMILARITY, scales)
        images = plan.matmat(np.ascontiguousarray(basis.T), space.as_targets(rows)).values
        return [
            self._fit(scale, basis, image.T) for scale, image in zip(scales, images, strict=True)
        ]

    def _fit(self, scale: float, basis: Floats, image: Floats) -> Guess | None:
        """`image` is the sampled rows of Z times the basis."""
        known, weights = min(self._known, key=lambda pair: abs(pair[0] - scale))
        if known != scale:
            residual = 1 - image @ (weights @ basis)
            weights = weights + basis @ np.linalg.lstsq(image, residual, _LEAST_SINGULAR_VALUE)[0]
            # A residual hardly shows how near copies split their weight, and so a fit can pass
            # with the split wrong. Rounding it makes the solver take the steps that put it right.
            weights = weights.astype(np.float32).astype(np.float64)
        magnitude = float(weights.sum())
        return Guess(weights / magnitude, magnitude) if 0 < magnitude < math.inf else None


def _batches(scales: Floats, width: int) -> list[Indices]:
    """Every few scales go first, so that the others start from guesses between their solutions.

    Within each of these two waves the large scales lead, since they are the cheapest to solve from
    nothing. A batch has at most `width` scales, in rising order.
    """
    early, last = np.ones(len(scales), dtype=bool), 0
    for index in range(1, len(scales) - 1 if width >= _STRIDE else 0):
        early[index] = index - last == _STRIDE or scales[index + 1] > _WIDEST_GAP * scales[last]
        last = index if early[index] else last
    waves = [np.flatnonzero(wave) for wave in (early, ~early) if wave.any()]
    return [
        batch
        for wave in waves
        for batch in np.array_split(wave, math.ceil(len(wave) / width))[::-1]
    ]
