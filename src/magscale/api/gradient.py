"""The derivatives of magnitude in the coordinates and in the scale."""

from typing import Unpack

import numpy as np

from magscale.api.call import start_call
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results.gradient import Gradient
from magscale.api.space import Data, Space, metric_for
from magscale.arrays import Floats, row_blocks
from magscale.errors import InputError
from magscale.geometry import PointSet, check_metric
from magscale.geometry.metrics import METRICS
from magscale.messages import DATA, Option
from magscale.operators.gradient import pair_sums

# The share of `tol` that skipped pairs may take.
_SKIPPED_SHARE = 0.01


@takes_shared_options
def magnitude_gradient(X: Data, scale: float, **options: Unpack[Options]) -> Gradient:
    """Differentiate the magnitude in every coordinate, and in the scale.

    Let `w` be the weighting at the scale `t`, let `Z = exp(-t * d)`, and let
    `u[i, j]` be the gradient of the distance `d[i, j]` in row `i`. Then

        d Mag / d X[i] = 2 t w[i] * sum over j of w[j] Z[i, j] u[i, j]
        d Mag / d t = sum over i and j of w[i] w[j] Z[i, j] d[i, j]

    Moving the rows along the gradient makes them more diverse. Both
    derivatives take one pass over the pairs after the solve, and no matrix.

    Magnitude has a kink wherever a distance has one, and there `u` is taken
    as 0. So copies of a point share its gradient equally, and under
    "cityblock" two rows do not act on each other along an axis on which they
    are tied. `docs/gradients.md` gives `u` for each metric, and
    `magscale.torch.magnitude` offers the same as a loss for PyTorch.

    Args:
        X: The data, with a row for each point: an array, a list of lists, a
            DataFrame of numbers or a `Space`. It cannot be sparse.
        scale: The scale `t`, a finite number of 0 or more.
        metric: "euclidean", "cityblock" or "chord". A `Space` brings its own.

    Returns:
        A `Gradient`. It is a `Weighting` that also holds `points`, the
        derivative in each coordinate of `X`, and `scale_derivative`.

    Raises:
        InputError: The data, the scale or an option cannot be used, the metric
            has no gradient, or the work does not fit in memory.
        ConvergenceError: The residual could not be brought down to `tol`.

    Example:
        Magnitude grows as two points move apart.

        >>> import magscale
        >>> magscale.magnitude_gradient([[0, 0], [3, 4]], 0.2).points.round(4)
        array([[-0.0472, -0.0629],
               [ 0.0472,  0.0629]])
    """
    scale = as_scale(scale)
    check_differentiable(X.metric if isinstance(X, Space) else metric_for(X, options["metric"]))
    with start_call(X, options) as call:
        space, inner = call.space, call.inner_scale(scale)
        if not isinstance(space, PointSet):
            fault = " is a sparse matrix, and its gradient is dense. Pass "
            raise InputError([DATA, fault, DATA, ".toarray()."])
        solution = call.problem.solve(inner)
        sums, derivative = pair_sums(
            space, call.problem.backend, inner, solution.weights, _SKIPPED_SHARE * options["tol"]
        )
        sums *= 2 / np.bincount(space.point_of_row)[:, None]
        sums *= scale
        points = sums[space.point_of_row]
        if points.shape[1] != space.dimension:
            points = _with_constant_columns(points, space.metric.coordinates(call.input._rows()))
        if space.metric.measures_angles:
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
    found = check_metric(metric)
    if not found.differentiable:
        choices = ", ".join(name for name, each in METRICS.items() if each.differentiable)
        fault = "There is no gradient in the coordinates for "
        raise InputError([fault, Option("metric", found.name), f". Choose from {choices}."])
    return found.name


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
