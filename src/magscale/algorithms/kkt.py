"""How far a distribution is from the conditions for maximum diversity, point by point.

A distribution `p` is the maximum exactly when `(Z p)_i >= p'Zp` at every point, with equality on
its support. A point's excess is `p'Zp - (Z p)_i`, divided by the smaller of `p'Zp` and `1 - p'Zp`.
The second divisor keeps the test strict at small scales, and tends to `(d p)_i / p'dp - 1` at 0.
"""

from dataclasses import dataclass

import numpy as np

from magscale.algorithms.problem import Part
from magscale.api.call import Job
from magscale.arrays import Floats, Indices
from magscale.geometry import MatrixSpace
from magscale.operators.interface import Kernel

_LEAST_BATCH = 512
# From this many times the support's size, products in batches beat one over all pairs.
_BATCHED_RATIO = 6


@dataclass(frozen=True, eq=False)
class Excess:
    """Each point's excess, a bound on its error from skipped tiles, and the two mean values."""

    values: Floats
    skipped: float
    similarity: float
    """`p'Zp`."""
    saturation: float
    """`(1 - p'Zp) / t`, which is `p'dp` at scale 0."""


def measure_excess(
    job: Job, part: Part, scale: float, shares: Floats, accuracy: float, *, single: bool = False
) -> Excess:
    """The excess at each of the part's points, for `shares` on them that sum to 1."""
    space = job.space
    connected = not isinstance(space, MatrixSpace) or len(space.components) == 1
    kernel = Kernel(scale, saturation=connected and scale * space.diameter < 1)
    support = np.flatnonzero(shares)
    batch = max(len(support), _LEAST_BATCH)
    # p'Zp is at least p'p where no share is negative.
    slack = accuracy / 10 * min(float(shares @ shares), 1.0)

    def multiply(onto: Part, vector: Floats) -> tuple[Floats, float]:
        plan = onto.operator.plan(kernel, single=single, slack=slack, sizes=vector)
        return plan.multiply(vector[None], False)[0], plan.bound

    if job.solver.name != "iterative" or len(shares) < _BATCHED_RATIO * batch:
        product, bound = multiply(part, shares)
    else:
        product, bound = np.empty(len(shares)), 0.0
        for start in range(0, len(shares), batch):
            members: Indices = np.union1d(
                support, np.arange(start, min(start + batch, len(shares)))
            )
            product[members], skipped = multiply(Part(job, part.points[members]), shares[members])
            bound = max(bound, skipped)

    mean = float(shares @ product)
    if kernel.saturation:
        similarity, saturation = 1 - scale * mean, mean
        divisor = mean if similarity >= 0.5 else similarity / scale
        values = product - mean
    else:
        similarity, saturation = mean, (1 - mean) / scale if scale else np.inf
        divisor = min(mean, 1 - mean)
        values = mean - product
    # Only a distribution on one point has no divisor. Any other point then improves on it.
    divisor = max(abs(divisor), 1e-100)
    return Excess(values / divisor, bound / divisor, similarity, saturation)
