"""Lines, and full grids under the 1-norm, whose Z is the Kronecker product of their axes' own."""

import math
from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.geometry import PointSpace
from magscale.solvers.dense.equation import EPSILON
from magscale.solvers.interface import Guess, Sample, Solution, Solver


@dataclass(frozen=True, eq=False)
class Axis:
    """The gaps between a coordinate's values, and which value each point has."""

    gaps: Floats
    positions: Indices

    def weights(self, scale: float) -> tuple[Floats, Floats]:
        """Each point's weight on this line alone, and its derivative in t."""
        halves = np.tanh(scale * self.gaps / 2) / 2
        slopes = self.gaps * (1 / 4 - halves**2)
        halves, slopes = np.pad(halves, 1, constant_values=1 / 2), np.pad(slopes, 1)
        return (halves[:-1] + halves[1:])[self.positions], (slopes[:-1] + slopes[1:])[
            self.positions
        ]


def grid_axes(space: PointSpace) -> list[Axis] | None:
    """The axes, if the points are every combination of their coordinates' values."""
    dimension = space.points.shape[1]
    if not (space.cityblock or dimension == 1) or dimension > math.log2(space.n):
        return None
    axes, combinations = [], 1
    for column in space.points.T:
        values, positions = np.unique(column, return_inverse=True)
        combinations *= len(values)
        if combinations > space.n:
            return None
        axes.append(Axis(np.diff(values), positions))
    return axes


class GridSolver:
    """Starts another solver from the product of the axes' weightings, for it to prove.

    A grid's d is singular. At small scales its weights differ only along directions that no
    iteration can see, so one alone would find a false cutoff and a false limit at 0.
    """

    def __init__(self, axes: list[Axis], prover: Solver) -> None:
        self.name = prover.name
        self.operator = prover.operator
        self._axes = axes
        self._prover = prover

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        start = self.sample(scale, tol)
        return self._prover.solve(scale, tol, Guess(start.distribution, start.magnitude))

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample:
        weights, slope = self._axes[0].weights(scale)
        for axis in self._axes[1:]:
            factor, change = axis.weights(scale)
            weights, slope = weights * factor, slope * factor + weights * change
        magnitude = float(weights.sum())
        distribution = weights / magnitude
        slope = (slope - slope.sum() * distribution) / magnitude
        return Sample(scale, magnitude, distribution, slope, EPSILON * distribution, EPSILON)

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        return self._prover.prove(scale, guess, slack)

    def dominant_scale(self) -> float:
        return 0.0  # a line's weights are positive at every scale, and so are their products
