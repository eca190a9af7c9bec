"""The ordinariness `Z p` on the support of `p`, for many `p`, to a small relative error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from magscale.algorithms.power_means import log_sum
from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Indices, Mask, row_blocks, slices
from magscale.geometry import FiniteSpace
from magscale.operators import FarBudget, Kernel

# The shares of the tolerance that skipping and a far field may take.
_SKIPPED_SHARE, _FAR_SHARE = 0.01, 0.5
# The products clamp kernel values near 1e-260, so sums below this are recomputed in logarithms.
_LEAST_TRUSTED = 1e-240
# More vectors than this save no more time, and each takes memory.
_VECTORS_IN_PASS = 128
# The costs of a pass over the pairs, where one further vector costs 1 for each pair. The first
# three are for each pair: computing its kernel value, measuring one axis, and copying it out of a
# matrix. The last is for starting the pass.
_KERNEL_COST, _AXIS_COST, _COPY_COST, _START_COST = 24, 0.5, 300, 1e7


@dataclass(frozen=True, eq=False)
class Distribution:
    """The logs of shares that sum to 1, at increasing `points`."""

    points: Indices
    log_shares: Floats


@dataclass(frozen=True, eq=False)
class Pass:
    """`log Z p` for the distributions at `places`, and a bound on its error from skipping."""

    places: list[int]
    logs: list[Floats]
    error: float


def log_ordinariness(
    problem: Problem, scale: float, distributions: Sequence[Distribution]
) -> Iterator[Pass]:
    """The first distribution covers the points of all others, and is in the first pass.

    A distribution needs only the pairs of its own points. One with few gets a pass over those, and
    the rest share their passes over all pairs.
    """
    covered = distributions[0].points
    pair_cost = _pair_cost(problem.space)
    shared, alone = [0], list[int]()
    for place, each in enumerate(distributions[1:], start=1):
        few = pair_cost * len(each.points) ** 2 + _START_COST < len(covered) ** 2
        (alone if few else shared).append(place)
    whole = problem.subproblem(covered)
    position = np.empty(problem.space.n, dtype=np.intp)
    position[covered] = np.arange(len(covered))
    for some in slices(len(shared), _VECTORS_IN_PASS):
        places = shared[some]
        moved = [distributions[place] for place in places]
        if whole is not problem:
            moved = [Distribution(position[each.points], each.log_shares) for each in moved]
        yield Pass(places, *_multiply(whole, scale, moved))
    for place in alone:
        each = distributions[place]
        own = Distribution(np.arange(len(each.points)), each.log_shares)
        yield Pass([place], *_multiply(problem.subproblem(each.points), scale, [own]))


def ordinariness(
    problem: Problem, scales: Floats, shares: Floats, supports: Mask, least: float
) -> tuple[Floats, Floats]:
    """`Z p` for each scale and each row `p` of `shares`, and each scale's bound on its error.

    That error is relative, and holds on the `supports`, where no share is below `least`.
    """
    # (Z p)_i is at least p_i, so this bounds the relative error of every entry.
    atol, envelope = _SKIPPED_SHARE * problem.tol * least, shares.max(axis=0)
    plan = problem.operator.plan(
        Kernel.SIMILARITY, scales, atol=atol, far=FarBudget(atol), envelope=envelope
    )
    product = plan.matmat(shares)
    errors = np.empty(len(scales))
    for k, (values, bounds) in enumerate(zip(product.values, product.skipped_bound, strict=True)):
        if bounds.max() <= _FAR_SHARE * problem.tol * least:
            errors[k] = bounds.max() / least
            continue
        # A far field fell short of that. It will still do for all but the most isolated points,
        # whose pairs are summed one by one.
        with np.errstate(over="ignore"):
            relative = supports * bounds[:, None] / np.maximum(values - bounds[:, None], least)
        isolated = relative.max(axis=0) > _FAR_SHARE * problem.tol
        isolated |= isolated.mean() > 1 / 2  # a pass over all points meets each pair only once
        errors[k] = relative[:, ~isolated].max(initial=0.0)
        if isolated.any():
            pairs = problem.operator.pairwise().plan(
                Kernel.SIMILARITY, scales[k], atol=atol, envelope=envelope
            )
            targets = None if isolated.all() else problem.space.as_targets(np.flatnonzero(isolated))
            again = pairs.matmat(shares, targets)
            values[:, isolated] = again.values
            errors[k] = max(errors[k], again.skipped_bound.max() / least)
    return product.values, errors


def _pair_cost(space: FiniteSpace) -> float:
    axes = space.cost_in_axes(projected=False)
    return _KERNEL_COST + _AXIS_COST * axes if axes else _COPY_COST


def _multiply(
    problem: Problem, scale: float, distributions: list[Distribution]
) -> tuple[list[Floats], float]:
    vectors = np.zeros((len(distributions), problem.space.n))
    supports = np.zeros(vectors.shape, dtype=bool)
    for vector, support, each in zip(vectors, supports, distributions, strict=True):
        vector[each.points], support[each.points] = np.exp(each.log_shares), True
    least = max(np.exp(min(each.log_shares.min() for each in distributions)), _LEAST_TRUSTED)
    (values,), (error,) = ordinariness(problem, np.array([scale]), vectors, supports, least)
    logs = []
    for row, each in zip(values, distributions, strict=True):
        sums = row[each.points]
        tiny = np.flatnonzero(sums < _LEAST_TRUSTED)
        sums[tiny] = 1.0
        logs.append(np.log(sums, out=sums))
        for some in row_blocks(len(tiny), len(each.points)):
            kernel = _log_kernel(problem, scale, each.points[tiny[some]], each.points)
            logs[-1][tiny[some]] = log_sum(kernel + each.log_shares)
    return logs, float(error)


def _log_kernel(problem: Problem, scale: float, rows: Indices, columns: Indices) -> Floats:
    distances = problem.space.directed_distances(rows, columns, problem.backend.threads)
    logs = np.full(distances.shape, -np.inf)
    np.multiply(-scale, distances, out=logs, where=distances < np.inf)
    return logs
