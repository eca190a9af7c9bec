"""The derivatives of magnitude in the coordinates and in the scale."""

from dataclasses import dataclass, field

import numpy as np

from magscale.api.call import start_call
from magscale.api.collective import collective
from magscale.api.options import DEFAULT_TOL, Communicator, Memory, Options, Progress, as_scale
from magscale.api.results import Weighting, _span, _summary
from magscale.api.space import DEFAULT_METRIC, Data, Space, _metric_for
from magscale.arrays import Floats, row_blocks
from magscale.errors import InputError
from magscale.geometry import PointSet, check_metric
from magscale.operators.gradient import pair_sums

DIFFERENTIABLE_METRICS = ("euclidean", "cityblock", "chord")
# The share of `tol` that skipped pairs may take.
_SKIPPED_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Gradient(Weighting):
    """A weighting, with the derivatives of its magnitude.

    `points` has the shape of X, and holds the derivative in each coordinate. `scale_derivative` is
    the derivative in the scale.
    """

    __module__ = "magscale"

    points: Floats = field(kw_only=True)
    scale_derivative: float = field(kw_only=True)

    def __repr__(self) -> str:
        return _summary(
            self,
            scale=f"{self.scale:.10g}",
            magnitude=f"{self.magnitude:.10g}",
            weights=_span(self.weights),
            points=_span(self.points),
            scale_derivative=f"{self.scale_derivative:.10g}",
            residual=f"{self.residual:.1e}",
        )


@collective
def magnitude_gradient(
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
) -> Gradient:
    """Differentiate the magnitude of X in every coordinate, and in the scale.

    With the weighting `w` at scale `t`, the derivative in row `i` is
    `2 t w_i sum_j w_j Z_ij grad_i d_ij`, and that in the scale is `w'(d * Z) w`. Both take one pass
    over the pairs after the solve, and no matrix.

    Magnitude has kinks where a distance has, and there the distance's derivative is taken as 0. So
    copies of a point share its gradient equally, and under "cityblock" two rows do not act on each
    other along an axis on which they are tied.

    Args:
        X: a row for each point, or a `Space`.
        scale: 0 or more.
        metric: "euclidean", "cityblock" or "chord".

    The other options are those of `weighting`.

    Returns:
        A `Gradient`, which is a `Weighting` with `points` and `scale_derivative`.

    Raises:
        InputError: the data or an option cannot be used, or the metric has no gradient.
        ConvergenceError: the residual could not be brought down to `tol`.

    Example:
        >>> magnitude_gradient([[0, 0], [3, 4]], 0.2).points.round(4)
        array([[-0.0472, -0.0629],
               [ 0.0472,  0.0629]])
    """
    scale = as_scale(scale)
    options = Options(metric, solver, tol, threads, progress, device, comm, memory, merge)
    check_differentiable(X.metric if isinstance(X, Space) else _metric_for(X, metric))
    with start_call(X, options) as call:
        space, inner = call.space, call.inner_scale(scale)
        if not isinstance(space, PointSet):
            raise InputError("X is a sparse matrix, and its gradient is dense. Pass X.toarray().")
        solution = call.problem.solve(inner)
        sums, derivative = pair_sums(
            space, call.problem.backend, inner, solution.weights, _SKIPPED_SHARE * tol
        )
        sums *= 2 / np.bincount(space.point_of_row)[:, None]
        sums *= scale
        points = sums[space.point_of_row]
        if points.shape[1] != space.dimension:
            points = _with_constant_columns(points, space.metric.coordinates(call.input._rows()))
        if space.metric.name == "chord":
            _through_normalisation(points, call.input._rows())

        weights = space.to_rows(solution.weights)
        return Gradient(
            scale,
            weights,
            float(weights.sum()),
            solution.residual,
            call.stats(),
            labels=call.input._labels,
            points=points,
            scale_derivative=derivative * space.unit,
        )


def check_differentiable(metric: str) -> str:
    """The metric's own name, if it has a gradient."""
    name = check_metric(metric).name
    if name not in DIFFERENTIABLE_METRICS:
        raise InputError(
            f"There is no gradient in the coordinates for metric={name!r}. Choose from "
            f"{', '.join(DIFFERENTIABLE_METRICS)}."
        )
    return name


def _with_constant_columns(gradient: Floats, coordinates: Floats) -> Floats:
    """Put back the columns that a space leaves out, with a derivative of 0."""
    whole = np.zeros(coordinates.shape)
    varying = coordinates.max(axis=0) * 0.5 > coordinates.min(axis=0) * 0.5
    if varying.any():
        whole[:, varying] = gradient
    return whole


def _through_normalisation(gradient: Floats, rows: Floats) -> None:
    """Turn a gradient in the rows' directions into one in the rows, in place."""
    for some in row_blocks(*rows.shape):
        largest = np.abs(rows[some]).max(axis=1, keepdims=True)
        directions = rows[some] / largest  # squares can neither overflow nor all vanish
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        directions /= lengths
        gradient[some] -= directions * np.einsum("ij,ij->i", gradient[some], directions)[:, None]
        gradient[some] /= lengths * largest
