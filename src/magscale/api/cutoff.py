"""The cutoff: the least scale from which no weight is negative."""

import os
from typing import Unpack

from magscale.algorithms.cutoff.search import ProvenCutoff, find_cutoff
from magscale.api.call import Call, start_call
from magscale.api.checks.near_copies import check_cutoff
from magscale.api.checks.saturation import is_saturated, share_near_one, spreading_scale
from magscale.api.options import Options
from magscale.api.public import takes_shared_options
from magscale.api.results import Cutoff
from magscale.api.space import Data
from magscale.errors import InputError, warn
from magscale.messages import Option, compose

# The search aims at a third of the 1e-8 that is promised, and a warning is due just short of that.
_PROMISED_ACCURACY = 9e-9


@takes_shared_options
def cutoff(
    X: Data, *, checkpoint: str | os.PathLike[str] | None = None, **options: Unpack[Options]
) -> Cutoff:
    """Find the least scale from which no weight is negative.

    For points with distances `d`, the weights `w` at the scale `t` solve

        Z w = 1,    where Z[i, j] = exp(-t * d[i, j]).

    At small scales, points inside a crowd usually have negative weights. The
    cutoff is the least scale such that `w >= 0` there and at every larger
    scale. It is exactly 0 if no weight ever turns negative, as for points on
    a line.

    The cutoff is a scale that the data chooses for itself. The weights there,
    divided by their sum, are the most diverse distribution on the points, and
    the largest of them mark the boundary and the outliers. Each data set has
    its own cutoff, and magnitudes at different scales cannot be compared. To
    learn which of several data sets is the more diverse, use `compare`.

    In many dimensions, as with embeddings, most weights at the cutoff are
    often close to 1 and say little. The printed result then says so, and its
    `suggested_scale` is a smaller scale at which `weighting` spreads them.

    The scale has a relative accuracy of 1e-8. `docs/method.md` describes the
    search, and says which parts of its answer are proven.

    Args:
        checkpoint: The path of a file in which the search saves its state. If
            the file exists, the search resumes from it.

    Returns:
        A `Cutoff`, which holds the `scale`, the `weights` of the rows at that
        scale, their sum `magnitude`, and the `residual` that proves them.

    Raises:
        InputError: The data or an option cannot be used, the work does not fit
            in memory, or the checkpoint belongs to other data or options.
        ConvergenceError: The residual could not be brought down to `tol`, or
            two rows are so close that rounding would decide the cutoff.

    Warns:
        RuntimeWarning: Rounding leaves the scale less accurate than 1e-8, and
            the message says how accurate it is. Or a few pairs of rows, far
            closer than the rest, set the cutoff, and the message suggests a
            value for `merge`. Or no metric was given, and one column holds
            nearly all the variance.

    Example:
        The first of these points lies amid the others. Its weight is the last
        to reach 0 as the scale grows.

        >>> import magscale
        >>> X = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]]
        >>> result = magscale.cutoff(X)
        >>> round(result.scale, 6)
        0.253818
        >>> result.distribution.round(3)
        array([0.   , 0.238, 0.238, 0.246, 0.246, 0.032])
    """
    if not isinstance(checkpoint, str | os.PathLike | None):
        fault = f" must be the path of a file, not {checkpoint!r:.40}."
        raise InputError([Option("checkpoint"), fault])
    with start_call(X, options, scales=None) as call:
        found = _search(call, checkpoint)
        if found.uncertainty > _PROMISED_ACCURACY:
            text = (
                "Rounding leaves the cutoff sure only to about {:.0e}, relatively: near copies, or "
                "a weight that barely crosses zero, set it. To make near copies one point, give "
                "{merge} a distance."
            )
            warn(compose(text, found.uncertainty), "uncertain cutoff")
        else:
            check_cutoff(call, found.scale, found.solution.weights)
        scale, residual = found.scale / call.space.unit, found.solution.residual
        weights = call.space.to_rows(found.solution.weights)
        magnitude, labels = float(weights.sum()), call.input._labels
        share, suggested = share_near_one(found.solution.weights), None
        if is_saturated(share, call.space.n, scale):
            suggested = spreading_scale(call.space, found.scale, call.problem.backend.threads)
        return Cutoff(
            scale,
            weights,
            magnitude,
            residual,
            call.stats(),
            labels=labels,
            share_near_one=share,
            suggested_scale=suggested,
        )


def _search(call: Call, checkpoint: str | os.PathLike[str] | None) -> ProvenCutoff:
    if call.space.n == 1:
        return ProvenCutoff(0.0, call.problem.solve(0.0))
    if checkpoint is None:
        return find_cutoff(call.problem)
    from magscale.api.resume import SearchCheckpoint  # loads the file layer

    store = SearchCheckpoint(checkpoint, call)
    return find_cutoff(call.problem, store.load(), store.save)
