"""What an algorithm may ask of a solver. Scales are in the space's own units."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.operators import Precision, Product

FINEST_ACCURACY = 1e-14
"""The best accuracy that an iterate can reach in float64."""


class TooSlowError(ConvergenceError):
    """An iteration has used up its allowance of work at some scale."""


@dataclass(frozen=True)
class Allowance:
    """How many float32 products one scale may take, alone or in step with others.

    Work is counted and never timed, so that every run gives way at the same step.
    """

    alone: float = math.inf
    in_step: float = math.inf


UNLIMITED = Allowance()


@dataclass(frozen=True, eq=False)
class RowSums:
    """The product of Z and its derivative with the ones."""

    scale: float
    precision: Precision
    product: Product


@dataclass(frozen=True, eq=False)
class SolverState:
    """What earlier solves of a space have learnt. Each solve returns it for use in the next."""

    closest: float = math.inf
    """The least distance that any product has met, or a lower bound on it."""
    cheap_steps: bool = True
    """Whether float32 and loose skipping are still worth trying. They are until they stall."""
    row_sums: RowSums | None = None
    """The product that proved the dominant scale. It also starts the first iterate there."""


FRESH = SolverState()


@dataclass(frozen=True, eq=False)
class Guess:
    """Approximate weights divided by their sum, that sum, and the shares' derivative in t."""

    distribution: Floats
    magnitude: float
    derivative: Floats | None = None

    @classmethod
    def of(cls, weights: Floats) -> "Guess":
        magnitude = float(weights.sum())
        return cls(weights / magnitude, magnitude)


@dataclass(frozen=True, eq=False)
class Iterate:
    """An approximate solution, not proven, from which a search chooses its next scale.

    `distribution` is the weights divided by their sum, which stays smooth down to scale 0, and
    `derivative` is its derivative in t. `error` estimates each entry's error, and `residual` that
    of the whole.
    """

    scale: float
    magnitude: float
    distribution: Floats
    derivative: Floats
    error: Floats
    residual: float
    state: SolverState = FRESH

    @classmethod
    def of(
        cls,
        scale: float,
        weights: Floats,
        derivative: Floats,
        error: Floats,
        residual: float,
        state: SolverState,
    ) -> "Iterate":
        """From the weights themselves, with their own derivative and error."""
        magnitude = float(weights.sum())
        shares = weights / magnitude
        derivative = (derivative - derivative.sum() * shares) / magnitude
        return cls(scale, magnitude, shares, derivative, error / magnitude, residual, state)


@dataclass(frozen=True, eq=False)
class Solution:
    """Weights with their true residual, which includes the bound on skipped tiles."""

    weights: Floats
    residual: float
    state: SolverState = FRESH


class Solver(ABC):
    """Solves the weighting equation of one space, at any scale from 0 up."""

    name: str
    """For reports. Nothing may depend on it."""
    device = "cpu"
    """Where its products run."""
    factorises = False
    """Whether it factorises Z. It then uses BLAS, and no guess or loose tolerance helps it."""

    @abstractmethod
    def solve(self, scale: float, tol: float, guess: Guess | None, state: SolverState) -> Solution:
        """The weighting, proven to `tol`. Raises ConvergenceError if it cannot be."""

    def estimate(self, scale: float, accuracy: float, guess: Guess | None = None) -> Guess:
        """The weighting to a residual of about `accuracy`, with no proof."""
        return Guess.of(self.solve(scale, accuracy, guess, FRESH).weights)

    def estimate_all(self, scales: Floats, guesses: Sequence[Guess | None]) -> list[Guess | None]:
        """Rough weightings for `solve_all` to start from, or None where none comes cheaply."""
        return [None] * len(scales)

    def solve_all(
        self, scales: Floats, tol: float, guesses: Sequence[Guess | None], state: SolverState
    ) -> Iterator[tuple[int, Solution]]:
        """`solve` at several scales. Yields each one's index and solution, in any order."""
        for index in reversed(range(len(scales))):
            yield index, self.solve(float(scales[index]), tol, guesses[index], state)

    @abstractmethod
    def iterate(
        self, scale: float, accuracy: float, guess: Guess | None, state: SolverState
    ) -> Iterate | None:
        """The weighting and its derivative, or None where Z is not positive definite.

        The residual is about `accuracy`, and so is the relative error of the scale at which any
        weight near zero would cross it.
        """

    @abstractmethod
    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        """The best multiple of the guess, with its residual. Skipping adds at most `atol`."""

    @abstractmethod
    def dominant_scale(self) -> tuple[float, SolverState]:
        """A scale from which Z is provably definite, and no weight negative."""


class DelegatingSolver(Solver):
    """Leaves proofs and the start of a search to another solver."""

    _delegate: Solver

    def prove(self, scale: float, guess: Guess, atol: float) -> Solution:
        return self._delegate.prove(scale, guess, atol)

    def dominant_scale(self) -> tuple[float, SolverState]:
        return self._delegate.dominant_scale()
