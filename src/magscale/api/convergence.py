"""The scale at which magnitude reaches a given share of the number of points."""

from magscale.algorithms.continuation import Continuation
from magscale.algorithms.convergence import find_convergence
from magscale.api.call import start_call
from magscale.api.collective import collective
from magscale.api.near_copies import check_convergence
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_number
from magscale.api.space import DEFAULT_METRIC, Data
from magscale.errors import InputError

DEFAULT_FRACTION = 0.95
SOLVES_TO_CONVERGE = 4


@collective
def convergence_scale(
    X: Data,
    fraction: float = DEFAULT_FRACTION,
    *,
    metric: str = DEFAULT_METRIC,
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
    memory: Memory = None,
    merge: float | None = None,
) -> float:
    """Find the scale at which magnitude reaches `fraction` times the number of distinct points.

    It is 0 if the magnitude is already that large at 0. The options and errors are those of
    `weighting`.
    """
    fraction = as_number(fraction, "fraction")
    if not 0 < fraction < 1:
        raise InputError(
            f"fraction must lie between 0 and 1, not {fraction}. Magnitude reaches the number of "
            "points only in the limit."
        )
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options, SOLVES_TO_CONVERGE) as call:
        scale = find_convergence(Continuation(call.problem), fraction)
        check_convergence(call, scale)
        return scale / call.space.unit
