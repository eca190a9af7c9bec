"""How far a distribution is from the conditions for maximum diversity, point by point.

A distribution `p` is the maximum exactly when `(Z p)_i >= p'Zp` at every point, with equality on
its support. These are the Karush-Kuhn-Tucker (KKT) conditions. A point's violation is
`p'Zp - (Z p)_i`, divided by the smaller of `p'Zp` and `1 - p'Zp`. The second divisor keeps the test
strict at small scales, and tends to `(d p)_i / p'dp - 1` at 0.
"""

from dataclasses import dataclass

import numpy as np

from magscale.algorithms.problem import Problem
from magscale.arrays import Floats
from magscale.operators import FarBudget, Kernel, Precision

# Up to this share of the points, multiplying by the support's columns alone beats using all pairs.
_SMALL_SUPPORT = 0.3
# The share of the accuracy that skipping may take.
_SKIPPED_SHARE = 0.1
_LEAST_DIVISOR = 1e-100
# Near the maximum, `1 - p'Zp` is at least about this share of the lesser of 1 and `t diameter`.
_LEAST_DISSIMILARITY = 0.2


@dataclass(frozen=True, eq=False)
class KktViolation:
    """Each point's violation, a bound on its error from the product, and the two mean values."""

    values: Floats
    skipped: float
    similarity: float
    """`p'Zp`."""
    saturation: float
    """`(1 - p'Zp) / t`, which is `p'dp` at scale 0."""


def measure_violation(
    problem: Problem,
    scale: float,
    shares: Floats,
    magnitude: float,
    accuracy: float,
    precision: Precision,
) -> KktViolation:
    """The violation at each of the problem's points, for `shares` on them that sum to 1.

    `magnitude` is about that of their support.
    """
    space = problem.space
    saturated = space.connected_parts == 1 and scale * space.diameter < 1
    # p'Zp is at least p'p where no share is negative.
    atol = _SKIPPED_SHARE * accuracy * min(float(shares @ shares), 1.0)
    # A far field could not be as accurate as that, so it goes by the divisor that is expected.
    expected = min(_LEAST_DISSIMILARITY, 1 / magnitude)
    if saturated:
        expected = _LEAST_DISSIMILARITY * space.diameter
    far_atol = _SKIPPED_SHARE * accuracy * expected
    far = FarBudget(far_atol, 2 * far_atol)
    sources, vector, targets = problem, shares, None
    if len(support := np.flatnonzero(shares)) <= _SMALL_SUPPORT * space.n:
        sources, vector = problem.subproblem(support), shares[support]
        targets = space.as_targets(None, support)
    kernel = Kernel.SATURATION if saturated else Kernel.SIMILARITY
    plan = sources.operator.plan(
        kernel, scale, atol=atol, far=far, envelope=vector, precision=precision
    )
    product = plan.matmat(vector[None], targets)

    mean = float(shares @ product.values[0])
    if saturated:
        similarity, saturation = 1 - scale * mean, mean
        divisor = mean if similarity >= 0.5 else similarity / scale
        values = product.values[0] - mean
    else:
        similarity, saturation = mean, (1 - mean) / scale if scale else np.inf
        divisor = min(mean, 1 - mean)
        values = mean - product.values[0]
    # Only a distribution on one point has no divisor. Any other point then improves on it.
    divisor = max(abs(divisor), _LEAST_DIVISOR)
    skipped = float(product.skipped_bound[0])
    if plan.uses_far_field:  # its errors have both signs, so those of an entry and the mean can add
        skipped *= 1 + float(np.abs(shares).sum())
    return KktViolation(values / divisor, skipped / divisor, similarity, saturation)
