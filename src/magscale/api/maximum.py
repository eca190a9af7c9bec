"""The distribution of greatest diversity at any scale, with its proof."""

from magscale.algorithms.maximum import maximise
from magscale.api.call import Call, start_call
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_scale
from magscale.api.results import MaxDiversity
from magscale.api.space import DEFAULT_METRIC, Data
from magscale.errors import InputError
from magscale.solvers.dense.definiteness import is_semidefinite


@collective
def max_diversity(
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
) -> MaxDiversity:
    """Find the distribution over the rows of X that maximises diversity of every order.

    From the cutoff up it is the normalised weighting. At scale 0 it maximises `p'dp` (the peel).
    `tol` bounds the result's `gap`. The options are otherwise those of `weighting`.

    Raises:
        InputError: the data or an option cannot be used, or Z has a negative eigenvalue, so that
            no maximum can be proven.
        ConvergenceError: the gap could not be brought down to `tol`.
    """
    scale = as_scale(scale)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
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
        raise InputError(
            "Some distances are infinite, so p'dp has no maximum at scale 0. "
            "Pass a positive scale, or one connected part at a time."
        )
    if not is_semidefinite(call.space, inner, call.problem.backend.threads):
        cause = (
            f"Z is not positive definite at scale {scale:.6g}"
            if scale
            else "These distances are not of negative type"
        )
        raise InputError(
            f"{cause}, so the problem is not convex and no maximum can be proven. "
            "Pass a larger scale: every scale from the cutoff up will do."
        )
