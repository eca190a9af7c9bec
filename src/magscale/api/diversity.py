"""Diversity of a given distribution, and spread. Each takes one product and no solve."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from magscale.algorithms.power_means import log_power_means
from magscale.algorithms.problem import Problem
from magscale.api.arguments import as_distribution, as_list, as_order
from magscale.api.call import start_call
from magscale.api.collective import collective
from magscale.api.labels import in_row_order
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_scale
from magscale.api.space import DEFAULT_METRIC, Data
from magscale.arrays import Floats
from magscale.operators.interface import Kernel

Counts = ArrayLike | Mapping[Any, float] | None
Several = Sequence[float] | NDArray[Any]

# The share of the tolerance that skipping may take.
_SKIPPED_SHARE = 0.01
# Scales share their distances in one product, and each takes a few vectors of memory.
_SCALES_AT_ONCE = 16


@overload
def diversity(X: Data, p: Counts, scale: float, order: float, **options: Any) -> float: ...
@overload
def diversity(X: Data, p: Counts, scale: float, order: Several, **options: Any) -> Floats: ...
@collective  # type: ignore[misc]
def diversity(
    X: Data,
    p: Counts,
    scale: float,
    order: float | Several,
    *,
    metric: str = DEFAULT_METRIC,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
    memory: Memory = None,
    merge: float | None = None,
) -> float | Floats:
    """Compute the effective number of points in a distribution over the rows of X.

    This is `(sum_i p_i (Z p)_i^(q - 1))^(1 / (1 - q))` over the rows with `p_i > 0`, and its limit
    at orders 1 and infinity. `tol` bounds the relative error. The options and errors are otherwise
    those of `weighting`.

    Args:
        p: a count or share for each row, which is normalised; None for equal shares. A series
            or a dict is matched to the labels of X.
        order: q, from 0 to `math.inf`. Several orders give an array, at the cost of one.
    """
    scale, orders = as_scale(scale), as_list(order, "order", as_order)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options, scales=0, memory_share=0) as call:
        by_row = as_distribution(in_row_order(p, call.input._labels, call.input.n), call.input.n)
        shares = np.bincount(call.space.point_of_row, by_row).astype(float)
        present = np.flatnonzero(shares)
        scales = np.array([call.inner_scale(scale)])
        values = _diversities(call.problem.subproblem(present), shares[present], scales, orders)[0]
    return values if np.ndim(order) else float(values[0])


@overload
def spread(X: Data, scale: float, **options: Any) -> float: ...
@overload
def spread(X: Data, scale: Several, **options: Any) -> Floats: ...
@collective  # type: ignore[misc]
def spread(
    X: Data,
    scale: float | Several,
    *,
    metric: str = DEFAULT_METRIC,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
    memory: Memory = None,
    merge: float | None = None,
) -> float | Floats:
    """Compute `sum_i 1 / sum_j Z_ij` over the distinct points.

    Several scales give an array. The options and errors are those of `diversity`.
    """
    scales = as_list(scale, "scale", as_scale)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options, scales=0, memory_share=0) as call:
        equal = np.full(call.space.n, 1 / call.space.n)
        inner = np.array([call.inner_scale(scale) for scale in scales.tolist()])
        values = _diversities(call.problem, equal, inner, np.zeros(1))[:, 0]
    return values if np.ndim(scale) else float(values[0])


def _diversities(problem: Problem, shares: Floats, scales: Floats, orders: Floats) -> Floats:
    """A row for each scale and a column for each order."""
    # (Z p)_i is at least p_i, so this bounds the relative error of every entry.
    least = float(shares.min())
    atol = _SKIPPED_SHARE * problem.tol * least
    values, log_shares = np.empty((len(scales), len(orders))), np.log(shares)
    for first in range(0, len(scales), _SCALES_AT_ONCE):
        some = scales[first : first + _SCALES_AT_ONCE]
        plan = problem.operator.plan(Kernel.SIMILARITY, some, atol=atol, envelope=shares)
        product = plan.matmat(shares[None])
        similarities = np.maximum(product.values[:, 0], shares)  # the least shares can underflow
        for k, (scale, logs) in enumerate(zip(some, np.log(similarities), strict=True)):
            row = values[first + k]
            row[:] = np.exp(
                [-log_power_means(logs[None], log_shares, q - 1)[0] for q in orders.tolist()]
            )
            problem.record(scale, least, row[0], product.skipped_bound[k, 0] / least)
    return values
