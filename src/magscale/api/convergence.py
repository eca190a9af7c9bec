"""The scale at which magnitude reaches a given share of the number of points."""

from typing import Unpack

from magscale.algorithms.continuation import Continuation
from magscale.algorithms.convergence import find_convergence
from magscale.api.call import start_call
from magscale.api.checks.near_copies import check_convergence
from magscale.api.options import Options, as_number
from magscale.api.public import takes_shared_options
from magscale.api.space import Data
from magscale.errors import InputError

DEFAULT_FRACTION = 0.95
SOLVES_TO_CONVERGE = 4


@takes_shared_options
def convergence_scale(
    X: Data, fraction: float = DEFAULT_FRACTION, **options: Unpack[Options]
) -> float:
    """Find the scale at which nearly all the points are told apart.

    As the scale `t` grows, the magnitude `Mag(t)` tends to the number `n` of
    distinct points. The convergence scale is the solution of

        Mag(t) = fraction * n.

    Little changes beyond it, so the default grid of `magnitude_function` ends
    there. It depends mostly on the distances between nearest neighbours.

    Magnitude can pass that value several times, beside the poles that it has
    if `Z` is indefinite. The answer is then one of those scales.

    Args:
        fraction: The share of the number of distinct points to reach. It must
            lie strictly between 0 and 1.

    Returns:
        The scale, as a float. It is 0 if the magnitude is already large enough
        at scale 0.

    Raises:
        InputError: The data, the fraction or an option cannot be used, or the
            work does not fit in memory.
        ConvergenceError: A residual could not be brought down to `tol`.

    Warns:
        RuntimeWarning: A few pairs of rows, far closer than the rest, set the
            scale. The message suggests a value for `merge`.

    Example:
        Two points at the distance 1 have the magnitude `2 / (1 + exp(-t))`,
        which reaches 95% of 2 at `t = log(19)`.

        >>> import magscale
        >>> round(magscale.convergence_scale([[0], [1]]), 6)
        2.944439
    """
    fraction = as_number(fraction, "fraction")
    if not 0 < fraction < 1:
        raise InputError(
            f"fraction must lie between 0 and 1, not {fraction}. Magnitude reaches the number of "
            "points only in the limit."
        )
    with start_call(X, options, SOLVES_TO_CONVERGE) as call:
        scale = find_convergence(Continuation(call.problem), fraction)
        check_convergence(call, scale)
        return scale / call.space.unit
