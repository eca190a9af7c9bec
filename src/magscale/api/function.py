"""The magnitude function."""

import numpy as np
from numpy.typing import ArrayLike

from magscale.algorithms.continuation import Continuation
from magscale.algorithms.convergence import find_convergence
from magscale.api.arguments import DEFAULT_STEPS, as_list, as_steps
from magscale.api.call import start_call
from magscale.api.collective import collective
from magscale.api.convergence import DEFAULT_FRACTION
from magscale.api.near_copies import check_convergence
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_scale
from magscale.api.results import MagnitudeFunction
from magscale.api.space import DEFAULT_METRIC, Data
from magscale.arrays import Floats
from magscale.machine import require_memory


@collective
def magnitude_function(
    X: Data,
    scales: ArrayLike | None = None,
    *,
    steps: int = DEFAULT_STEPS,
    weights: bool = False,
    metric: str = DEFAULT_METRIC,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
    memory: Memory = None,
    merge: float | None = None,
) -> MagnitudeFunction:
    """Compute the magnitude at many scales, each proven to `tol`.

    The options and errors are those of `weighting`, and these.

    Args:
        scales: 0 or more each, in any order, which the result keeps. By default, an even grid
            from 0 to the convergence scale.
        steps: the number of scales in the default grid.
        weights: whether to keep the weights at every scale.
    """
    steps = as_steps(steps)
    grid = None if scales is None else as_list(scales, "scales", as_scale)
    count = steps if grid is None else len(grid)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options, count) as call:
        space, continuation = call.space, Continuation(call.problem)
        rows = len(space.point_of_row)
        if weights:
            require_memory(
                8 * count * rows,
                f"Keeping {rows:,} weights at each of {count:,} scales",
                "Pass fewer scales, or weights=False.",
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
        first = int(distinct[0] == 0 and not weights)  # the magnitude at 0 is known
        inner = np.array([call.inner_scale(scale) for scale in distinct[first:].tolist()])
        for index, solution in continuation.solve_all(inner) if len(inner) else ():
            magnitudes[first + index] = solution.weights.sum()
            residuals[first + index] = solution.residual
            if kept is not None:
                kept[places == first + index] = space.to_rows(solution.weights)
        magnitudes[distinct == 0] = space.connected_parts
        magnitudes, residuals = magnitudes[places], residuals[places]
        return MagnitudeFunction(grid, magnitudes, residuals, kept, convergence, call.stats())


def even_grid(end: float, steps: int) -> Floats:
    """`steps` scales from 0 to `end`, or 0 alone if that is the end."""
    return np.linspace(0.0, end, steps if end else 1)
