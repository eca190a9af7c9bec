"""Lines, and full grids under the 1-norm, whose Z is the Kronecker product of their axes' own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from magscale.arrays import EPSILON, Floats, Indices
from magscale.geometry import FiniteSpace
from magscale.solvers.interface import (
    FRESH,
    DelegatingSolver,
    Guess,
    Iterate,
    Solution,
    Solver,
    SolverState,
)


@dataclass(frozen=True, eq=False)
class Axis:
    """The gaps between a coordinate's values, and which value each point has."""

    gaps: Floats
    positions: Indices

    def weights(self, scale: float) -> tuple[Floats, Floats]:
        """Each point's weight on this line alone, and its derivative in t."""
        halves = np.tanh(scale * self.gaps / 2) / 2
        derivatives = self.gaps * (1 / 4 - halves**2)
        halves, derivatives = np.pad(halves, 1, constant_values=1 / 2), np.pad(derivatives, 1)
        weights, changes = halves[:-1] + halves[1:], derivatives[:-1] + derivatives[1:]
        return weights[self.positions], changes[self.positions]


def grid_axes(space: FiniteSpace) -> list[Axis] | None:
    """The axes, if the points are every combination of their coordinates' values."""
    if (points := space.vectors()) is None or points.shape[1] > math.log2(space.n):
        return None
    if points.shape[1] > 1 and space.vectors(norm=1) is None:
        return None
    axes, combinations = [], 1
    for column in points.T:
        values, positions = np.unique(column, return_inverse=True)
        combinations *= len(values)
        if combinations > space.n:
            return None
        axes.append(Axis(np.diff(values), positions))
    return axes


class GridSolver(DelegatingSolver):
    """Starts another solver from the product of the axes' weightings, for it to prove.

    A grid's d is singular, so at small scales very different weights have almost the same residual.
    An iterative solver on its own would find a false cutoff and a false limit at 0.
    """

    def __init__(self, axes: list[Axis], prover: Solver) -> None:
        self.name = prover.name
        self.device = prover.device
        self._axes = axes
        self._delegate = prover

    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        return self._delegate.solve(scale, tol, self._guess(scale), state)

    def estimate(self, scale: float, accuracy: float, guess: Guess | None = None) -> Guess:
        return self._guess(scale)

    def solve_all(
        self, scales: Floats, tol: float, guesses: Sequence[Guess | None], state: SolverState
    ) -> Iterator[tuple[int, Solution]]:
        return self._delegate.solve_all(scales, tol, [self._guess(t) for t in scales], state)

    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate:
        weights, derivative = self._axes[0].weights(scale)
        for axis in self._axes[1:]:
            factor, change = axis.weights(scale)
            weights, derivative = weights * factor, derivative * factor + weights * change
        return Iterate.of(scale, weights, derivative, EPSILON * weights, EPSILON, state)

    def dominant_scale(self) -> tuple[float, SolverState]:
        # A line's weights are positive at every scale, and so are their products.
        return 0.0, FRESH

    def _guess(self, scale: float) -> Guess:
        exact = self.iterate(scale, EPSILON, None, FRESH)
        return Guess(exact.distribution, exact.magnitude)
