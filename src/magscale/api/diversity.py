"""Diversity of a given distribution, and spread. Each takes one product and no solve."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from magscale.algorithms.ordinariness import ordinariness
from magscale.algorithms.power_means import log_power_means
from magscale.algorithms.problem import Problem
from magscale.api.call import start_call
from magscale.api.checks.arguments import as_list, as_order
from magscale.api.checks.counts import as_distribution, in_row_order
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.space import Data
from magscale.arrays import Floats

Counts = ArrayLike | Mapping[Any, float] | None
Several = Sequence[float] | NDArray[Any]

# Scales share their distances in one product, and each takes a few vectors of memory.
_SCALES_AT_ONCE = 16


@overload
def diversity(
    X: Data, p: Counts, scale: float, order: float, **options: Unpack[Options]
) -> float: ...
@overload
def diversity(
    X: Data, p: Counts, scale: float, order: Several, **options: Unpack[Options]
) -> Floats: ...
@takes_shared_options
def diversity(
    X: Data, p: Counts, scale: float, order: float | Several, **options: Unpack[Options]
) -> float | Floats:
    """Compute the effective number of points in a distribution.

    This is the diversity of Leinster and Cobbold, which counts similar points
    as partly the same. With the similarities `Z = exp(-t * d)`, the entry
    `(Z p)[i]` is how similar point `i` is to a point drawn from `p`. The
    diversity of order `q` is one over a mean of those entries, taken over the
    points with `p[i] > 0`:

        order q:         sum(p * (Z p) ** (q - 1)) ** (1 / (1 - q))
        order 1:         exp(-sum(p * log(Z p)))
        order infinity:  1 / max(Z p)

    A diversity of 3 means that the distribution is as diverse as three equally
    common points that have nothing in common. It is 1 at scale 0, and tends to
    the Hill number of order `q` as the scale grows. `docs/diversity.md` says
    more.

    Args:
        p: A count or share for each row, which is divided by its sum. None
            means equal shares. A list or an array is matched to the rows by
            position, and a dict or a Series by label, as
            `docs/library.md#labels` describes.
        scale: The scale `t`, a finite number of 0 or more.
        order: The order `q`, from 0 to `math.inf`. Rare points count most at
            0, and less as it grows. A list of orders costs no more than one.
        solver: It has no effect here, since no equation is solved.
        tol: The largest relative error to accept from skipping far pairs.

    Returns:
        The diversity as a float or, for a list of orders, an array with an
        entry for each.

    Raises:
        InputError: The data, the scale, an order or an option cannot be used,
            a count is negative or not finite, all counts are 0, or a label is
            left over or repeated.

    Warns:
        RuntimeWarning: A label of `X` is not among those of `p`. Its count
            is 0.

    Example:
        Three far points count as three if they are equally common. If one
        dominates, they count as fewer, the more so at a high order.

        >>> import math
        >>> import magscale
        >>> X = [[0], [50], [100]]
        >>> round(magscale.diversity(X, None, scale=1.0, order=1), 3)
        3.0
        >>> magscale.diversity(X, [8, 1, 1], 1.0, [0, 1, 2, math.inf]).round(3)
        array([3.   , 1.895, 1.515, 1.25 ])
    """
    scale, orders = as_scale(scale), as_list(order, "order", as_order)
    with start_call(X, options, scales=0, memory_share=0) as call:
        rows = call.input.n
        by_row = as_distribution(in_row_order(p, call.input._labels, rows, "p"), rows)
        shares = np.bincount(call.space.point_of_row, by_row).astype(float)
        present = np.flatnonzero(shares)
        scales = np.array([call.inner_scale(scale)])
        values = _diversities(call.problem.subproblem(present), shares[present], scales, orders)[0]
    return values if np.ndim(order) else float(values[0])


@overload
def spread(X: Data, scale: float, **options: Unpack[Options]) -> float: ...
@overload
def spread(X: Data, scale: Several, **options: Unpack[Options]) -> Floats: ...
@takes_shared_options
def spread(X: Data, scale: float | Several, **options: Unpack[Options]) -> float | Floats:
    """Compute an effective number of points that needs no solve.

    With the similarities `Z = exp(-t * d)` of the distinct points, the spread
    is

        sum over i of 1 / (sum over j of Z[i, j]).

    Like magnitude, it is 1 at scale 0 and tends to the number of distinct
    points. It takes a single product with `Z`, never falls as the scale grows,
    and has no poles. Where `Z` is positive definite, it is at most the
    magnitude. It equals the `diversity` of order 0 of equal shares on the
    distinct points.

    Args:
        scale: The scale `t`, a finite number of 0 or more, or a list of them.
        solver: It has no effect here, since no equation is solved.
        tol: The largest relative error to accept from skipping far pairs.

    Returns:
        The spread as a float or, for a list of scales, an array with an entry
        for each.

    Raises:
        InputError: The data, a scale or an option cannot be used.

    Example:
        >>> import magscale
        >>> X = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]]
        >>> magscale.spread(X, [0, 1, 100]).round(3)
        array([1.   , 4.871, 6.   ])
    """
    scales = as_list(scale, "scale", as_scale)
    with start_call(X, options, scales=0, memory_share=0) as call:
        equal = np.full(call.space.n, 1 / call.space.n)
        inner = np.array([call.inner_scale(scale) for scale in scales.tolist()])
        values = _diversities(call.problem, equal, inner, np.zeros(1))[:, 0]
    return values if np.ndim(scale) else float(values[0])


def _diversities(problem: Problem, shares: Floats, scales: Floats, orders: Floats) -> Floats:
    """A row for each scale and a column for each order."""
    least, everywhere = float(shares.min()), np.ones((1, len(shares)), dtype=bool)
    values, log_shares = np.empty((len(scales), len(orders))), np.log(shares)
    for first in range(0, len(scales), _SCALES_AT_ONCE):
        some = scales[first : first + _SCALES_AT_ONCE]
        sums, errors = ordinariness(problem, some, shares[None], everywhere, least)
        similarities = np.maximum(sums[:, 0], shares)  # the least shares can underflow
        for k, (scale, logs) in enumerate(zip(some, np.log(similarities), strict=True)):
            row = values[first + k]
            row[:] = np.exp(
                [-log_power_means(logs[None], log_shares, q - 1)[0] for q in orders.tolist()]
            )
            problem.record(scale, least, row[0], errors[k])
    return values
