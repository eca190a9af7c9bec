"""What a question may ask of a solver. Scales are in the space's own units."""

from dataclasses import dataclass
from typing import Protocol

from magscale.arrays import Floats
from magscale.operators.interface import Operator

FINEST_ACCURACY = 1e-14
"""Asking a sample for this gets all that float64 can give."""


@dataclass(frozen=True, eq=False)
class Guess:
    """Roughly the weights divided by their sum, that sum, and the former's derivative in t."""

    distribution: Floats
    magnitude: float
    slope: Floats | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """An unproven solution for a search to steer by.

    `distribution` is the weights divided by their sum, which stays smooth down to scale 0, and
    `slope` is its derivative in t. `error` estimates each entry's error and `residual` the whole's.
    """

    scale: float
    magnitude: float
    distribution: Floats
    slope: Floats
    error: Floats
    residual: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Weights with their true residual, which includes the bound on skipped tiles."""

    weights: Floats
    residual: float


class Solver(Protocol):
    """Solves the weighting equation of one space, at any scale from 0 up."""

    name: str
    operator: Operator

    def solve(self, scale: float, tol: float, guess: Guess | None = None) -> Solution:
        """The weighting, proven to `tol`. Raises ConvergenceError if it cannot be."""

    def sample(self, scale: float, accuracy: float, guess: Guess | None = None) -> Sample | None:
        """The weighting and its slope, or None where Z is not positive definite.

        The residual is about `accuracy`, and so is the relative error of the scale at which any
        weight near zero would cross it.
        """

    def prove(self, scale: float, guess: Guess, slack: float) -> Solution:
        """The best multiple of the guess and its residual, of which skipping is up to `slack`."""

    def dominant_scale(self) -> float:
        """A scale from which Z is provably definite, and no weight negative."""
