"""The weighting at a given scale."""

from magscale.api.call import start_call
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_scale
from magscale.api.results import Weighting
from magscale.api.space import DEFAULT_METRIC, Data


@collective
def weighting(
    X: Data,
    scale: float,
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
) -> Weighting:
    """Solve `Z w = 1`, where `Z = exp(-scale * d)` and `d` holds the distances between rows of X.

    At scale 0 the weights are the limit from above. Copies share their point's weight.

    Args:
        X: a row for each point, distances if `metric` is "precomputed", or a `Space`.
        scale: 0 or more.
        metric: how distances are measured. A `Space` has its own.
        solver: "auto", "iterative" or "dense".
        tol: the largest residual, `max |1 - Z w|`, to accept.
        threads: by default the cores this process may use, or OMP_NUM_THREADS if fewer.
        progress: True for a bar on a terminal, or a function to call with each `Step`.
        device: "cpu", or "cuda" for the iterative solver's products on a GPU.
        comm: an mpi4py communicator whose ranks share the work. All must make this call, and all
            get its result or its error. Only rank 0's other arguments are used.
        memory: the bytes that caches may take, as a number or as text such as "8G". By default a
            quarter of what is free; 0 keeps memory linear in the number of points.
        merge: rows within this distance are copies of one point. By default those are that agree
            up to rounding, and with 0 only identical ones. A `Space` has its own.

    Raises:
        InputError: the data or an option cannot be used.
        ConvergenceError: the residual could not be brought down to `tol`.
    """
    scale = as_scale(scale)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options) as call:
        solution = call.problem.solve(call.inner_scale(scale))
        weights = call.space.to_rows(solution.weights)
        magnitude, labels = float(weights.sum()), call.input._labels
        return Weighting(scale, weights, magnitude, solution.residual, call.stats(), labels=labels)
