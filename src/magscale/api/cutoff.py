"""The cutoff: the least scale from which no weight is negative."""

import os
import warnings

from magscale.algorithms.cutoff.search import ProvenCutoff, find_cutoff
from magscale.api.call import Call, start_call
from magscale.api.collective import collective
from magscale.api.near_copies import check_cutoff
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress
from magscale.api.results import Cutoff
from magscale.api.space import DEFAULT_METRIC, Data
from magscale.errors import InputError

# The search aims at a third of the 1e-8 that is promised, and a warning is due just short of that.
_PROMISED_ACCURACY = 9e-9


@collective
def cutoff(
    X: Data,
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
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    with start_call(X, options, scales=None) as call:
        found = _search(call, checkpoint)
        if found.uncertainty > _PROMISED_ACCURACY:
            warnings.warn(
                f"Rounding leaves the cutoff sure only to about {found.uncertainty:.0e}, "
                "relatively: near copies, or a weight that barely crosses zero, set it. "
                "merge=DISTANCE makes near copies one point.",
                RuntimeWarning,
                stacklevel=3,
            )
        else:
            check_cutoff(call, found.scale, found.solution.weights)
        scale, residual = found.scale / call.space.unit, found.solution.residual
        weights = call.space.to_rows(found.solution.weights)
        magnitude, labels = float(weights.sum()), call.input._labels
        return Cutoff(scale, weights, magnitude, residual, call.stats(), labels=labels)


def _search(call: Call, checkpoint: str | os.PathLike[str] | None) -> ProvenCutoff:
    if call.space.n == 1:
        return ProvenCutoff(0.0, call.problem.solve(0.0))
    if checkpoint is None:
        return find_cutoff(call.problem)
    from magscale.api.resume import SearchCheckpoint  # loads the file layer

    store = SearchCheckpoint(checkpoint, call)
    return find_cutoff(call.problem, store.load(), store.save)
