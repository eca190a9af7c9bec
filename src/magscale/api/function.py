"""The magnitude function."""

import math
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.continuation import Continuation
from magscale.algorithms.convergence import find_convergence
from magscale.api.call import Call, start_call
from magscale.api.checks.arguments import DEFAULT_STEPS, as_list, as_steps
from magscale.api.checks.near_copies import check_convergence
from magscale.api.convergence import DEFAULT_FRACTION
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results import MagnitudeFunction
from magscale.api.space import Data
from magscale.arrays import Floats
from magscale.errors import ConvergenceError, InputError, message_of, warn
from magscale.machine import require_memory
from magscale.present.progress import count_scales


@takes_shared_options
def magnitude_function(
    X: Data,
    scales: ArrayLike | None = None,
    *,
    steps: int = DEFAULT_STEPS,
    weights: bool = False,
    **options: Unpack[Options],
) -> MagnitudeFunction:
    """Compute the magnitude at many scales.

    The magnitude function of points with distances `d` is

        Mag(t) = sum(w),    where Z w = 1 and Z[i, j] = exp(-t * d[i, j]).

    It is the effective number of points at each scale `t`. It starts at 1,
    where all points look alike, and tends to the number of distinct points.
    It rises sooner if the points are further apart, and it levels off for a
    while at the number of any well-separated clusters. To set the functions of
    several data sets side by side, use `compare`.

    The scales are solved together, each starting from the solutions at the
    others, which is quicker than calling `weighting` for each. Every scale
    has its own residual of at most `tol`.

    Args:
        scales: The scales, each finite and 0 or more. The result keeps their
            order. The default is an even grid from 0 to the scale that
            `convergence_scale` finds, or 0 alone if that scale is 0.
        steps: The number of scales in the default grid.
        weights: Whether to keep the weights of the rows at every scale. At
            scale 0 they are the limit from above, or NaN if none can be found.

    Returns:
        A `MagnitudeFunction`, which holds the `scales` and the `magnitudes`,
        and can give the area under them and an estimate of dimension.

    Raises:
        InputError: The data, the scales or an option cannot be used, or the
            work does not fit in memory.
        ConvergenceError: A residual could not be brought down to `tol`.

    Warns:
        RuntimeWarning: A few pairs of rows, far closer than the rest, set the
            end of the default grid. The message suggests a value for `merge`.
            Or the weights at scale 0 are NaN, and the message says why.

    Example:
        Two close pairs look like one point, then two, and then four.

        >>> import magscale
        >>> X = [[0.0], [0.01], [100.0], [100.01]]
        >>> magscale.magnitude_function(X, [0, 1, 1000]).magnitudes.round(1)
        array([1., 2., 4.])
        >>> function = magscale.magnitude_function([[0], [1], [5]])
        >>> len(function.scales), function.magnitudes[[0, -1]].round(2)
        (30, array([1.  , 2.85]))
    """
    steps = as_steps(steps)
    grid = None if scales is None else as_list(scales, "scales", as_scale)
    count = steps if grid is None else len(grid)
    with start_call(X, options, count) as call:
        space, continuation = call.space, Continuation(call.problem)
        rows = len(space.point_of_row)
        if weights:
            require_memory(
                8 * count * rows,
                f"Keeping {rows:,} weights at each of {count:,} scales",
                "Ask for fewer scales, or do without the weights.",
            )
        convergence = None
        if grid is None:
            end = find_convergence(continuation, DEFAULT_FRACTION)
            check_convergence(call, end)
            convergence = end / space.unit
            grid = even_grid(convergence, steps)

        distinct, places = np.unique(grid, return_inverse=True)
        magnitudes, residuals = np.zeros((2, len(distinct)))
        kept = np.empty((len(grid), rows)) if weights else None
        first = int(distinct[0] == 0)  # the magnitude at 0 is known
        inner = np.array([call.inner_scale(scale) for scale in distinct[first:].tolist()])
        count_scales(first, len(distinct))
        solutions = continuation.solve_all(inner) if len(inner) else ()
        for done, (index, solution) in enumerate(solutions, first + 1):
            count_scales(done, len(distinct))
            magnitudes[first + index] = solution.weights.sum()
            residuals[first + index] = solution.residual
            if kept is not None:
                kept[places == first + index] = space.to_rows(solution.weights)
        if first and kept is not None:
            kept[places == 0], residuals[0] = _limit_at_zero(call, continuation)
        magnitudes[distinct == 0] = space.connected_parts
        magnitudes, residuals = magnitudes[places], residuals[places]
        return MagnitudeFunction(grid, magnitudes, residuals, kept, convergence, call.stats())


def _limit_at_zero(call: Call, continuation: Continuation) -> tuple[Floats | float, float]:
    """The rows' weights and their residual, or NaN: the other scales are worth having without."""
    try:
        solution = continuation.solve(0.0)
    except (ConvergenceError, InputError) as error:
        fault = "The weights at scale 0 are NaN, and all else is as usual. "
        warn([fault, *message_of(error).parts], "no limit at zero")
        return math.nan, 0.0
    return call.space.to_rows(solution.weights), solution.residual


def even_grid(end: float, steps: int) -> Floats:
    """`steps` scales from 0 to `end`, or 0 alone if that is the end."""
    return np.linspace(0.0, end, steps if end else 1)
