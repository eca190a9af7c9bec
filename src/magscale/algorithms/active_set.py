"""The distribution of greatest diversity on a pool of points, by active sets.

A point is "wrong" if it has a negative share, or has none although it would raise the diversity.
Block pivoting moves all wrong points out of or into the support at once. It usually ends in a dozen
rounds, but can cycle. When it stops making progress, Lawson and Hanson's method takes over. That
raises the diversity from each support to the next, so it visits no support twice and must end.
"""

from dataclasses import dataclass

import numpy as np

from magscale.algorithms.kkt import KktViolation, measure_violation
from magscale.algorithms.lookahead import look_ahead
from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Mask
from magscale.errors import ConvergenceError
from magscale.geometry.advice import IF_NEAR_COPIES
from magscale.messages import compose
from magscale.operators import Precision
from magscale.solvers import FRESH, Guess
from magscale.solvers.interface import FINEST_ACCURACY

# Pools from this size are first solved to a loose tolerance, with float32 products.
_LEAST_LOOSE_POOL, _LOOSE = 2000, 2e-6
# Float32 cannot tell the signs of about this share of the points, so the loose rounds stop once no
# more than that are wrong.
_LOOSE_MISTAKES = 0.001
# Block pivoting gives up after this many rounds that do not reduce the number of wrong points.
_PATIENCE = 4
_MOST_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class Trial:
    """Shares of a pool's points that sum to 1, and how far they are from the maximum."""

    shares: Floats
    violation: KktViolation

    @property
    def gap(self) -> float:
        """The largest violation of the conditions for a maximum."""
        values = self.violation.values
        return (
            float(np.where(self.shares != 0, np.abs(values), values).max()) + self.violation.skipped
        )

    def exceeds(self, tol: float) -> Mask:
        """The points whose violation is nearly `tol` or more."""
        return self.violation.values + self.violation.skipped > 0.9 * tol


class ActiveSet:
    """Finds the maximum on any pool of one problem's points, at one scale."""

    def __init__(self, problem: Problem, scale: float) -> None:
        self._problem = problem
        self._scale = scale
        self._magnitude = 1.0

    def maximise(self, pool: Problem, free: Mask, shares: Floats) -> Trial:
        """The maximum on the pool, to the problem's tolerance, from a first guess at it."""
        tol = self._problem.tol
        if self.solves_loosely(pool) and tol < _LOOSE:
            free, shares = self.approximate(pool, free, shares)
        trial = self._pivot(pool, free, shares, tol, Precision.FLOAT64)[1]
        while trial.shares.min() < 0:
            trial = self.confine(pool, trial.shares)
        return self._climb(pool, trial)

    def solves_loosely(self, pool: Problem) -> bool:
        return pool.space.n >= _LEAST_LOOSE_POOL and not self._problem.solver.factorises

    def approximate(self, pool: Problem, free: Mask, shares: Floats) -> tuple[Mask, Floats]:
        """Estimate the maximum's support and shares on the pool, from float32 products alone."""
        free, trial = self._pivot(pool, free, shares, _LOOSE, Precision.FLOAT32)
        # If no point is clearly outside the support, the scale is above the cutoff. The loose
        # solves then dropped points only by rounding, so all are taken back.
        return free | (trial.violation.values.min() > -_LOOSE), trial.shares

    def would_enter(self, pool: Problem, shares: Floats) -> Mask:
        """The points that seem, in float32, to improve on `shares`."""
        return self.judge(pool, shares, _LOOSE, Precision.FLOAT32).exceeds(_LOOSE)

    def confine(self, pool: Problem, shares: Floats) -> Trial:
        """Solve again on the points with a positive share alone."""
        tol = self._problem.tol
        return self.judge(pool, self._solve(pool, shares > 0, shares, tol / 2), tol)

    def judge(
        self,
        pool: Problem,
        shares: Floats,
        accuracy: float,
        precision: Precision = Precision.FLOAT64,
    ) -> Trial:
        """Measure the violation on the whole pool, and record it as a step of the trace."""
        violation = measure_violation(
            pool, self._scale, shares, self._magnitude, accuracy, precision
        )
        trial = Trial(shares, violation)
        self._problem.record(
            self._scale, self._magnitude * shares.min(), self._magnitude, trial.gap
        )
        return trial

    def _pivot(
        self, pool: Problem, free: Mask, shares: Floats, tol: float, precision: Precision
    ) -> tuple[Mask, Trial]:
        """Drop every negative share and admit every point with a violation, while that helps."""
        fewest, patience = len(free) + 1, _PATIENCE
        while True:
            trial = self.judge(
                pool, self._solve(pool, free, shares, tol / 2, proven=False), tol, precision
            )
            shares = trial.shares
            wrong = (shares < 0) | (~free & trial.exceeds(tol))
            free, count = free ^ wrong, int(wrong.sum())
            fewest, patience = (count, _PATIENCE) if count < fewest else (fewest, patience - 1)
            if (
                count <= (_LOOSE_MISTAKES * len(free) if precision is Precision.FLOAT32 else 0)
                or not patience
            ):
                return free, trial
            # Look ahead only after a round that reduced the number of wrong points.
            if (
                patience == _PATIENCE
                and (ahead := look_ahead(pool, self._scale, shares, trial.violation, wrong))
                is not None
            ):
                free, shares = ahead > 0, ahead

    def _climb(self, pool: Problem, trial: Trial) -> Trial:
        """Lawson and Hanson's method, from shares that are the best on their own support."""
        tol = self._problem.tol
        accuracy = tol / 2
        for _ in range(_MOST_ROUNDS):
            if trial.gap <= tol:
                return trial
            support = trial.shares > 0
            shares = self._approach(pool, support | trial.exceeds(tol), trial.shares, accuracy)
            trial = self.judge(pool, shares, tol)
            if trial.gap > tol and np.array_equal(shares > 0, support):
                if accuracy <= FINEST_ACCURACY:
                    break
                accuracy = max(accuracy / 4, FINEST_ACCURACY)
        text = "The gap stopped at {:.1e}, above the tolerance {:.1e}. Pass a larger {tol}, or {}."
        raise ConvergenceError(compose(text, trial.gap, tol, IF_NEAR_COPIES))

    def _approach(self, pool: Problem, free: Mask, shares: Floats, accuracy: float) -> Floats:
        """Move towards the best shares on `free`, dropping each point as its share reaches 0."""
        target = shares
        while (target := self._solve(pool, free, target, accuracy)).min() < 0:
            falling = np.flatnonzero(target < 0)
            steps = shares[falling] / (shares[falling] - target[falling])
            free[falling[steps == steps.min()]] = False
            shares = np.maximum(shares + steps.min() * (target - shares), 0.0) * free
        return target

    def _solve(
        self, pool: Problem, free: Mask, start: Floats, tol: float, *, proven: bool = True
    ) -> Floats:
        shares = np.zeros(len(free))
        if free.sum() == 1:
            shares[free], self._magnitude = 1.0, 1.0
            return shares
        face = pool.subproblem(np.flatnonzero(free))
        start = np.maximum(start[free], 0.0)
        # Where most points are new, the solver's own start is the better one.
        is_warm = 2 * np.count_nonzero(start) > len(start)
        guess = Guess(start / start.sum(), self._magnitude) if is_warm else None
        # `judge` proves the gap, so a round of block pivoting needs no proof of its own.
        solver, scale = face.solver, self._scale
        found = (
            Guess.of(solver.solve(scale, tol, guess, FRESH).weights)
            if proven
            else solver.estimate(scale, tol, guess)
        )
        shares[free], self._magnitude = found.distribution, found.magnitude
        return shares
