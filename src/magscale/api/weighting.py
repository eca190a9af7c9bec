"""The weighting at a given scale."""

from typing import Unpack

from magscale.api.call import start_call
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results import Weighting
from magscale.api.space import Data


@takes_shared_options
def weighting(X: Data, scale: float, **options: Unpack[Options]) -> Weighting:
    """Compute the weight of each point, and the magnitude, at one scale.

    For points with distances `d`, the weights `w` at the scale `t` solve

        Z w = 1,    where Z[i, j] = exp(-t * d[i, j]).

    `Z` holds the similarities of the points, and `1` is a vector of ones. An
    isolated point has a weight near 1. The points of a crowd share their
    weight: those on its boundary get the most, and those inside get little or
    even a negative weight. Rows that are copies of one point share that
    point's weight equally.

    The sum of the weights is the magnitude. It is the effective number of
    points, when points much closer than `1 / t` are not told apart. It is 1
    at scale 0, and tends to the number of distinct points as the scale grows.

    Small scales lose no digits. At scale 0, where `Z` is all ones, the answer
    is the limit of the weights from above:

        w = u / sum(u),    where d u = 1.

    Args:
        scale: The scale `t`, a finite number of 0 or more. Its unit is one
            over the unit of the distances. `cutoff` finds a scale for you.

    Returns:
        A `Weighting`, which holds the `weights` of the rows, their sum
        `magnitude`, and the `residual` that proves them.

    Raises:
        InputError: The data, the scale or an option cannot be used, or the
            work does not fit in memory.
        ConvergenceError: The residual could not be brought down to `tol`.

    Example:
        Two close points count as little more than one, and a far point counts
        as one.

        >>> import magscale
        >>> result = magscale.weighting([[0.0], [0.1], [10.0]], scale=1.0)
        >>> result.weights.round(3)
        array([0.525, 0.525, 1.   ])
        >>> round(result.magnitude, 3)
        2.05
        >>> result.residual <= 1e-10
        True
    """
    scale = as_scale(scale)
    with start_call(X, options) as call:
        solution = call.problem.solve(call.inner_scale(scale))
        weights = call.space.to_rows(solution.weights)
        magnitude, labels = float(weights.sum()), call.input._labels
        return Weighting(scale, weights, magnitude, solution.residual, call.stats(), labels=labels)
