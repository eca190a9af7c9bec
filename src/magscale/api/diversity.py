"""Diversity of a given distribution, and spread. Each takes one product and no solve."""

import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from magscale.algorithms.problem import Part
from magscale.api.arguments import as_distribution, as_list, as_order
from magscale.api.call import Job, start_job
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Options, Progress, as_scale
from magscale.arrays import Floats
from magscale.operators.interface import Kernel

Several = Sequence[float] | NDArray[Any]


@overload
def diversity(
    X: ArrayLike, p: ArrayLike | None, scale: float, order: float, **options: Any
) -> float: ...
@overload
def diversity(
    X: ArrayLike, p: ArrayLike | None, scale: float, order: Several, **options: Any
) -> Floats: ...
@collective  # type: ignore[misc]
def diversity(
    X: ArrayLike,
    p: ArrayLike | None,
    scale: float,
    order: float | Several,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
) -> float | Floats:
    """Compute the effective number of points in a distribution over the rows of X.

    This is `(sum_i p_i (Z p)_i^(q - 1))^(1 / (1 - q))` over the rows with `p_i > 0`, and its limit
    at orders 1 and infinity. `tol` bounds the relative error. The options and errors are otherwise
    those of `weighting`.

    Args:
        p: a count or share for each row, which is normalised; None for equal shares.
        order: q, from 0 to `math.inf`. Several orders give an array, at the cost of one.
    """
    scale, orders = as_scale(scale), as_list(order, "order", as_order)
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        by_row = as_distribution(p, len(job.space.point_of_row))
        shares = np.bincount(job.space.point_of_row, by_row).astype(float)
        present = Part(job, np.flatnonzero(shares))
        values = _diversities(job, present, shares[present.points], scale, orders)
    return values if np.ndim(order) else float(values[0])


@overload
def spread(X: ArrayLike, scale: float, **options: Any) -> float: ...
@overload
def spread(X: ArrayLike, scale: Several, **options: Any) -> Floats: ...
@collective  # type: ignore[misc]
def spread(
    X: ArrayLike,
    scale: float | Several,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
) -> float | Floats:
    """Compute `sum_i 1 / sum_j Z_ij` over the distinct points.

    Several scales give an array. The options and errors are those of `diversity`.
    """
    scales = as_list(scale, "scale", as_scale)
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        n = job.space.n
        whole, equal = Part(job, np.arange(n)), np.full(n, 1 / n)
        values = np.concatenate([_diversities(job, whole, equal, t, np.zeros(1)) for t in scales])
    return values if np.ndim(scale) else float(values[0])


def _diversities(job: Job, part: Part, shares: Floats, scale: float, orders: Floats) -> Floats:
    scale = job.inner_scale(float(scale))
    # (Z p)_i is at least p_i, so this bounds the relative error of every entry.
    slack = job.options.tol / 100 * shares.min()
    plan = part.operator.plan(Kernel(scale), slack=slack, sizes=shares)
    logs = np.log(plan.multiply(shares[None], False)[0])
    values = np.exp([-_log_power_mean(logs, shares, float(order) - 1) for order in orders])
    job.record(scale, shares.min(), values[0], plan.bound / shares.min())
    return values


def _log_power_mean(logs: Floats, shares: Floats, power: float) -> float:
    """The log of a weighted power mean, with no overflow at large powers and no loss near 0."""
    if power == 0:
        return float(shares @ logs)
    extreme = float(logs.max() if power > 0 else logs.min())
    if power > 1e100:
        return extreme
    exponents = power * (logs - extreme)
    shortfall = float(shares @ np.expm1(exponents))
    log_mean = math.log1p(shortfall) if shortfall > -0.5 else math.log(shares @ np.exp(exponents))
    return extreme + log_mean / power
