"""The distribution of greatest diversity at any scale, with its proof."""

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.active_set import Pivoting, Trial
from magscale.algorithms.kkt import Excess
from magscale.algorithms.problem import Part
from magscale.api.call import Job, start_job
from magscale.api.collective import collective
from magscale.api.convergence import magnitude_at_zero
from magscale.api.options import DEFAULT_TOL, Communicator, Options, Progress, as_scale
from magscale.api.results import MaxDiversity
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.solvers.dense.definiteness import is_semidefinite

_FIRST_POOL = 256
_GROWTH = 3
# A pool of this share of the points saves too little, and becomes all of them.
_LARGEST_POOL = 0.25
_NOISE = 1e-7


@collective
def max_diversity(
    X: ArrayLike,
    scale: float,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
) -> MaxDiversity:
    """Find the distribution over the rows of X that maximises diversity of every order.

    From the cutoff up it is the normalised weighting. At scale 0 it maximises `p'dp` (the peel).
    `tol` bounds the result's `gap`. The options are otherwise those of `weighting`.

    Raises:
        InputError: the data or an option cannot be used, or Z has a negative eigenvalue, so that
            no maximum can be proven.
        ConvergenceError: the gap could not be brought down to `tol`.
    """
    scale = as_scale(scale)
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        inner = job.inner_scale(scale)
        _require_provable(job, inner, scale)
        if job.space.n == 1:
            best = Trial(np.ones(1), Excess(np.zeros(1), 0.0, similarity=1.0, saturation=0.0))
        else:
            best = _maximise(job, inner)
        return MaxDiversity(
            scale,
            job.space.to_rows(best.shares),
            1 / best.excess.similarity,
            best.gap,
            None if scale else best.excess.saturation * job.space.unit,
            job.stats(),
        )


def _require_provable(job: Job, inner: float, scale: float) -> None:
    if inner == 0 and magnitude_at_zero(job.space) > 1:
        raise InputError(
            "Some distances are infinite, so p'dp has no maximum at scale 0. "
            "Pass a positive scale, or one connected part at a time."
        )
    if not is_semidefinite(job.space, inner):
        cause = (
            f"Z is not positive definite at scale {scale:.6g}"
            if scale
            else "These distances are not of negative type"
        )
        raise InputError(
            f"{cause}, so the problem is not convex and no maximum can be proven. "
            "Pass a larger scale: every scale from the cutoff up will do."
        )


def _maximise(job: Job, scale: float) -> Trial:
    """Maximise on a pool, and add the points that would raise the maximum until there are none.

    The pool only grows, so this ends. A small support never needs a product over all pairs.
    """
    n, tol = job.space.n, job.options.tol
    pivoting, whole = Pivoting(job, scale), Part(job, np.arange(n))
    pooled = np.zeros(n, dtype=bool)
    pooled[:: max(1, n // _FIRST_POOL)] = True
    free, shares = pooled.copy(), np.zeros(n)
    while not pooled.all():
        pool = Part(job, np.flatnonzero(pooled))
        shares[pooled] = pivoting.maximise(pool, free[pooled], shares[pooled]).shares
        trial = pivoting.judge(whole, shares, tol)
        if trial.gap <= tol:
            break
        free = shares > 0
        excess = np.where(pooled, 0.0, trial.excess.values + trial.excess.skipped)
        entering = np.flatnonzero(excess > tol / 2)
        worst = entering[np.argsort(-excess[entering])[: _FIRST_POOL + _GROWTH * free.sum()]]
        if len(worst) and pooled.sum() + len(worst) <= _LARGEST_POOL * n:
            pooled[worst] = free[worst] = True
        else:
            # A pool that is nearly all support suggests a scale where one solve will do.
            free |= free[pooled].mean() > 0.98
            free[entering] = True
            pooled[:] = True
    else:
        trial = pivoting.maximise(whole, free, shares)
    return trial if scale else _without_noise(pivoting, whole, trial, tol)


def _without_noise(pivoting: Pivoting, whole: Part, trial: Trial, tol: float) -> Trial:
    """At scale 0 a point between two others can tie with them, and rounding gives it a share."""
    shares: Floats = np.where(trial.shares > _NOISE * trial.shares.max(), trial.shares, 0.0)
    if np.array_equal(shares, trial.shares):
        return trial
    cleaned = pivoting.confine(whole, shares)
    return cleaned if cleaned.gap <= tol and cleaned.shares.min() >= 0 else trial
