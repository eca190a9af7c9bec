"""The distribution of greatest diversity on a pool of points, by active sets.

Block pivoting moves every wrong point at once. It usually ends in a dozen rounds, but can cycle.
When it stops making headway, Lawson and Hanson's method takes over. That raises the diversity from
each support to the next, so no support comes twice, and it ends.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from magscale.algorithms.kkt import Excess, measure_excess
from magscale.algorithms.problem import Part
from magscale.api.call import Job
from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.solvers import Guess
from magscale.solvers.interface import FINEST_ACCURACY

Mask = NDArray[np.bool_]

_LOOSE = 1e-5
_LEAST_LOOSE_POOL = 2000
_PATIENCE = 4
_MOST_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class Trial:
    """Shares of a pool's points that sum to 1, and how far they are from the maximum."""

    shares: Floats
    excess: Excess

    @property
    def gap(self) -> float:
        """The largest violation of the conditions for a maximum."""
        values = self.excess.values
        return float(np.where(self.shares != 0, np.abs(values), values).max()) + self.excess.skipped

    def exceeds(self, tol: float) -> Mask:
        """The points whose excess is nearly `tol` or more."""
        return self.excess.values + self.excess.skipped > 0.9 * tol


class Pivoting:
    """Finds the maximum on any pool of one job's points, at one scale."""

    def __init__(self, job: Job, scale: float) -> None:
        self._job = job
        self._scale = scale
        self._magnitude = 1.0

    def maximise(self, pool: Part, free: Mask, shares: Floats) -> Trial:
        """The maximum on the pool, to the job's tolerance, from a first guess at it."""
        tol = self._job.options.tol
        if len(free) >= _LEAST_LOOSE_POOL and self._job.solver.name == "iterative" and tol < _LOOSE:
            free, trial = self._pivot(pool, free, shares, _LOOSE, single=True)
            shares = trial.shares
            # Above the cutoff, loose solves drop only points that they cannot judge.
            free |= trial.excess.values.min() > -_LOOSE
        trial = self._pivot(pool, free, shares, tol, single=False)[1]
        while trial.shares.min() < 0:
            trial = self.confine(pool, trial.shares)
        return self._climb(pool, trial)

    def confine(self, pool: Part, shares: Floats) -> Trial:
        """Solve again on the points with a positive share alone."""
        tol = self._job.options.tol
        return self.judge(pool, self._solve(pool, shares > 0, shares, tol / 2), tol)

    def judge(self, pool: Part, shares: Floats, accuracy: float, *, single: bool = False) -> Trial:
        """Measure the excess on the whole pool, as a step of the job's trace."""
        excess = measure_excess(self._job, pool, self._scale, shares, accuracy, single=single)
        trial = Trial(shares, excess)
        self._job.record(self._scale, self._magnitude * shares.min(), self._magnitude, trial.gap)
        return trial

    def _pivot(
        self, pool: Part, free: Mask, shares: Floats, tol: float, *, single: bool
    ) -> tuple[Mask, Trial]:
        """Drop every negative share and admit every point with an excess, while that helps."""
        fewest, patience = len(free) + 1, _PATIENCE
        while True:
            trial = self.judge(pool, self._solve(pool, free, shares, tol / 2), tol, single=single)
            shares = trial.shares
            wrong = (shares < 0) | (~free & trial.exceeds(tol))
            free, count = free ^ wrong, int(wrong.sum())
            fewest, patience = (count, _PATIENCE) if count < fewest else (fewest, patience - 1)
            if not count or not patience:
                return free, trial

    def _climb(self, pool: Part, trial: Trial) -> Trial:
        """From the best shares on one support, none negative, to better supports."""
        tol = self._job.options.tol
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
        raise ConvergenceError(
            f"The gap stopped at {trial.gap:.1e}, above the tolerance {tol:.1e}. "
            "Pass a larger tol, or merge points that are almost copies."
        )

    def _approach(self, pool: Part, free: Mask, shares: Floats, accuracy: float) -> Floats:
        """Move towards the best shares on `free`, dropping each point as its share reaches 0."""
        target = shares
        while (target := self._solve(pool, free, target, accuracy)).min() < 0:
            falling = np.flatnonzero(target < 0)
            steps = shares[falling] / (shares[falling] - target[falling])
            free[falling[steps == steps.min()]] = False
            shares = np.maximum(shares + steps.min() * (target - shares), 0.0) * free
        return target

    def _solve(self, pool: Part, free: Mask, start: Floats, tol: float) -> Floats:
        shares = np.zeros(len(free))
        if free.sum() == 1:
            shares[free], self._magnitude = 1.0, 1.0
            return shares
        face = pool if free.all() else Part(self._job, pool.points[free])
        start = np.maximum(start[free], 0.0)
        # Where most points are new, the solver's own start is the better one.
        is_warm = 2 * np.count_nonzero(start) > len(start)
        guess = Guess(start / start.sum(), self._magnitude) if is_warm else None
        weights = face.solver.solve(self._scale, tol, guess).weights
        self._magnitude = float(weights.sum())
        shares[free] = weights / self._magnitude
        return shares
