"""The weighting at a given scale."""

import numpy as np
from numpy.typing import ArrayLike

from magscale.api.call import Job, start_job
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Options, Progress, as_scale
from magscale.api.results import Weighting
from magscale.solvers import Guess, Solution


@collective
def weighting(
    X: ArrayLike,
    scale: float,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
) -> Weighting:
    """Solve `Z w = 1`, where `Z = exp(-scale * d)` and `d` holds the distances between rows of X.

    At scale 0 the weights are the limit from above. Identical rows share their point's weight.

    Args:
        X: a row for each point, or distances if `metric` is "precomputed".
        scale: 0 or more.
        metric: how distances are measured.
        solver: "auto", "iterative" or "dense".
        tol: the largest residual, `max |1 - Z w|`, to accept.
        threads: by default the cores this process may use, or OMP_NUM_THREADS if fewer.
        progress: True for a bar on a terminal, or a function to call with each `Step`.
        device: "cpu", or "cuda" for the iterative solver's products on a GPU.
        comm: an mpi4py communicator whose ranks share the work. All must make this call, and all
            get its result or its error. Only rank 0's other arguments are used.

    Raises:
        InputError: the data or an option cannot be used.
        ConvergenceError: the residual could not be brought down to `tol`.
    """
    scale = as_scale(scale)
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        solution = solve_at(job, job.inner_scale(scale))
        weights = job.space.to_rows(solution.weights)
        return Weighting(scale, weights, float(weights.sum()), solution.residual, job.stats())


def solve_at(job: Job, scale: float, guess: Guess | None = None) -> Solution:
    """The proven weighting of the job's space at a scale in its units, as a step of the trace."""
    if job.space.n == 1:
        solution = Solution(np.ones(1), residual=0.0)
    else:
        solution = job.solver.solve(scale, job.options.tol, guess)
    job.record(scale, solution.weights.min(), solution.weights.sum(), solution.residual)
    return solution
