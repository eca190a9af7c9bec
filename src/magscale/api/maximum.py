"""The distribution of greatest diversity at any scale, with its proof."""

from typing import Unpack

from magscale.algorithms.maximum import maximise
from magscale.api.call import Call, start_call
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results import MaxDiversity
from magscale.api.space import Data
from magscale.errors import InputError
from magscale.messages import compose
from magscale.solvers.dense.definiteness import is_semidefinite


@takes_shared_options
def max_diversity(X: Data, scale: float, **options: Unpack[Options]) -> MaxDiversity:
    """Find the distribution on the points that has the greatest diversity.

    One distribution `p` has the greatest `diversity` of every order at once.
    With the similarities `Z = exp(-t * d)`, it is the solution of

        minimise p' Z p,    subject to p >= 0 and sum(p) = 1.

    From the `cutoff` up, it is the weighting divided by its sum, and its
    diversity is the magnitude. Below the cutoff, it gives the inner points a
    probability of 0. At scale 0, it maximises `p' d p`, the mean distance
    between two points drawn from `p`, and keeps only points on the boundary.
    That distribution is called the peel.

    The conditions for a maximum are checked at every point.
    `docs/method.md#the-maximum-of-diversity` gives the method and the proof.

    Args:
        scale: The scale `t`, a finite number of 0 or more.
        tol: The largest gap to accept. The gap is the largest violation of the
            conditions for a maximum.

    Returns:
        A `MaxDiversity`, which holds the `distribution`, the rows in its
        `support`, its `diversity`, and the `gap` that proves it.

    Raises:
        InputError: The data, the scale or an option cannot be used, or the
            work does not fit in memory. Or no maximum can be proven, because
            `Z` is asymmetric or has a negative eigenvalue, or because the
            scale is 0 and a distance is infinite.
        ConvergenceError: The gap could not be brought down to `tol`.

    Example:
        The peel keeps the four outer points, and drops the two inner ones.

        >>> import magscale
        >>> X = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]]
        >>> peel = magscale.max_diversity(X, scale=0)
        >>> peel.support
        array([1, 2, 3, 4])
        >>> peel.distribution.round(2)
        array([0.  , 0.25, 0.25, 0.25, 0.25, 0.  ])
    """
    scale = as_scale(scale)
    with start_call(X, options, scales=None, memory_share=1 / 2) as call:
        inner = call.inner_scale(scale)
        _require_provable(call, inner, scale)
        best = maximise(call.problem, inner)
        return MaxDiversity(
            scale,
            call.space.to_rows(best.shares),
            1 / best.violation.similarity,
            best.gap,
            None if scale else best.violation.saturation * call.space.unit,
            call.stats(),
            labels=call.input._labels,
        )


def _require_provable(call: Call, inner: float, scale: float) -> None:
    if inner == 0 and call.space.connected_parts > 1:
        text = (
            "Some distances are infinite, so p'dp has no maximum at scale 0. Give a positive "
            "{scale}, or one connected part at a time."
        )
        raise InputError(compose(text))
    if not is_semidefinite(call.space, inner, call.problem.backend.threads):
        cause = (
            f"Z is not positive definite at scale {scale:.6g}"
            if scale
            else "These distances are not of negative type"
        )
        text = (
            "{}, so the problem is not convex and no maximum can be proven. Give a larger {scale}: "
            "every scale from the cutoff up will do."
        )
        raise InputError(compose(text, cause))
