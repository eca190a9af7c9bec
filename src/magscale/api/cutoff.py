"""The cutoff: the least scale from which no weight is negative."""

import os

from numpy.typing import ArrayLike

from magscale.algorithms.cutoff_search import Search
from magscale.api.call import start_job
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Options, Progress
from magscale.api.results import Cutoff
from magscale.api.weighting import solve_at
from magscale.errors import InputError


@collective
def cutoff(
    X: ArrayLike,
    *,
    metric: str = "euclidean",
    solver: str = "auto",
    tol: float = DEFAULT_TOL,
    threads: int | None = None,
    progress: Progress = None,
    device: str = "cpu",
    comm: Communicator = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Cutoff:
    """Find the least scale from which no weight is negative, and the weighting there.

    The scale is exactly 0 if no weight ever turns negative; the weights are then the limit at 0.
    The options and errors are those of `weighting`, and one more.

    Args:
        checkpoint: a file that keeps the search's state. A search resumes from it if it exists.
    """
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be the path of a file, not {checkpoint!r:.40}.")
    with start_job(X, Options(metric, solver, tol, threads, progress, device, comm)) as job:
        if job.space.n == 1:
            scale, solution = 0.0, solve_at(job, 0.0)
        elif checkpoint is None:
            scale, solution = Search(job, save=lambda state: None).run(None)
        else:
            from magscale.api.resume import SearchCheckpoint  # loads the file layer

            store = SearchCheckpoint(checkpoint, X, job)
            scale, solution = Search(job, store.save).run(store.load())
        weights = job.space.to_rows(solution.weights)
        return Cutoff(
            scale / job.space.unit, weights, float(weights.sum()), solution.residual, job.stats()
        )
