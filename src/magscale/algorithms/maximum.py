"""The distribution of greatest diversity, on a pool of points that grows until it is enough."""

import numpy as np

from magscale.algorithms.active_set import ActiveSet, Trial
from magscale.algorithms.kkt import KktViolation
from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Mask

_FIRST_POOL = 256
# Each round admits this many points for each point of the support.
_GROWTH = 3
# A pool with more than this share of the points saves too little time, so all points join it.
_LARGEST_POOL = 0.25
# If this share of the pool is in the support, the scale is probably above the cutoff, where one
# solve on all points gives the answer.
_NEARLY_ALL = 0.98
# If this share of the points would enter a pool that has grown once, the support is large.
_LARGE_SUPPORT = 0.5
# A large support is first found on one point in this many, which locates its edge more cheaply.
_THINNING = 3
# A share below this part of the largest may be rounding alone. Ties at scale 0 magnify rounding.
_NOISE, _NOISE_AT_ZERO = 1e-13, 1e-7


def maximise(problem: Problem, scale: float) -> Trial:
    """Maximise on a pool, and add the points that would raise the maximum until there are none.

    The pool only grows, so this ends. A small support never needs a product over all pairs.
    """
    n, tol = problem.space.n, problem.tol
    if n == 1:
        return Trial(np.ones(1), KktViolation(np.zeros(1), 0.0, similarity=1.0, saturation=0.0))
    active_set = ActiveSet(problem, scale)
    pooled = np.zeros(n, dtype=bool)
    pooled[:: max(1, n // _FIRST_POOL)] = True
    free, shares = pooled.copy(), np.zeros(n)
    while not pooled.all():
        pool = problem.subproblem(np.flatnonzero(pooled))
        shares[pooled] = active_set.maximise(pool, free[pooled], shares[pooled]).shares
        trial = active_set.judge(problem, shares, tol)
        if trial.gap <= tol:
            break
        free = shares > 0
        violation = np.where(pooled, 0.0, trial.violation.values + trial.violation.skipped)
        entering = np.flatnonzero(violation > tol / 2)
        worst = entering[np.argsort(-violation[entering])[: _FIRST_POOL + _GROWTH * free.sum()]]
        large = pooled.sum() > 2 * _FIRST_POOL and len(entering) > _LARGE_SUPPORT * n
        if len(worst) and pooled.sum() + len(worst) <= _LARGEST_POOL * n and not large:
            pooled[worst] = free[worst] = True
        else:
            free |= free[pooled].mean() > _NEARLY_ALL
            free[entering] = True
            free, shares = _thinned_start(active_set, problem, free, shares)
            pooled[:] = True
    else:
        trial = active_set.maximise(problem, free, shares)
    return _without_noise(active_set, problem, trial, _NOISE if scale else _NOISE_AT_ZERO)


def _thinned_start(
    active_set: ActiveSet, problem: Problem, free: Mask, shares: Floats
) -> tuple[Mask, Floats]:
    """A better guess at a large support. Each round moves its edge by only one layer of points."""
    members = shares > 0
    members[np.flatnonzero(free)[::_THINNING]] = True
    pool = problem.subproblem(np.flatnonzero(members))
    if free.all() or not active_set.solves_loosely(pool):
        return free, shares
    thinned = np.zeros(len(free))
    thinned[members] = active_set.approximate(pool, free[members], shares[members])[1]
    return (thinned > 0) | (~members & active_set.would_enter(problem, thinned)), thinned


def _without_noise(active_set: ActiveSet, problem: Problem, trial: Trial, noise: float) -> Trial:
    """Drop the points whose share is only rounding, if the rest still prove the maximum.

    At the cutoff one weight is 0, and at scale 0 a point between two others can tie with them.
    """
    shares: Floats = np.where(trial.shares > noise * trial.shares.max(), trial.shares, 0.0)
    if np.array_equal(shares, trial.shares):
        return trial
    cleaned = active_set.confine(problem, shares)
    return cleaned if cleaned.gap <= problem.tol and cleaned.shares.min() >= 0 else trial
