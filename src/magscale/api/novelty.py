"""New points against known ones: the novelty of each, and the distance between the two sets."""

from typing import Any, Unpack

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from magscale.api.call import Call, start_call
from magscale.api.checks.pairs import as_new_rows, errors_about_y
from magscale.api.cutoff import cutoff
from magscale.api.options import Options, as_scale
from magscale.api.public import takes_shared_options
from magscale.api.results import Weighting
from magscale.api.space import Data, Space, as_space, space_for
from magscale.api.weighting import weighting
from magscale.arrays import Floats
from magscale.errors import ConvergenceError, InputError, warn
from magscale.geometry import PointSet
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.spaces.clouds import Rows
from magscale.geometry.spaces.new_points import Embedding, distance_blocks, require_new_points
from magscale.geometry.spaces.sparse_rows import made_dense
from magscale.messages import Option, compose
from magscale.operators import FarBudget, Kernel, has_far_field, operator_for

# The share of the tolerance that skipping may take.
_SKIPPED_SHARE = 0.01
# New points are taken so many pairs at a time, to report progress, but enough to make close tiles.
_PAIRS_AT_ONCE, _LEAST_ROWS_AT_ONCE = 1 << 32, 1 << 16


@takes_shared_options
def novelty(X: Data, Y: Data, scale: float | None = None, **options: Unpack[Options]) -> Floats:
    """Score how far each new point lies outside the known ones.

    The weighting `w` of the known points `X` makes `Z w` equal to 1 at each of
    them. The novelty of a point `y` is how far the same sum falls short there:

        novelty(y) = 1 - sum over j of exp(-t * d(y, X[j])) * w[j]

    It is 0 at a known point, and rises to 1 far from all of them. Between
    close points it can be slightly negative. At a smaller scale it rises more
    slowly, and so tells far points apart better.

    It takes one solve, which a `Space` keeps for the next call, and one
    product. `docs/novelty.md` covers the cost and the metrics. To find
    outliers among the rows of one data set, use
    `magscale.sklearn.MagnitudeDetector`.

    Args:
        X: The known points, in any form that `weighting` takes but a graph.
        Y: The new points, with the same columns as `X`. If `X` is a matrix of
            distances or similarities, `Y` has a row for each new point, which
            holds its distances or similarities to the rows of `X`.
        scale: The scale `t`, a finite number of 0 or more. The default is the
            `cutoff` of `X`, at which no score exceeds 1.

    Returns:
        An array with the novelty of each row of `Y`.

    Raises:
        InputError: The data, the scale or an option cannot be used, the
            columns differ, or the work does not fit in memory. The error's
            `dataset` is "Y" if `Y` is at fault, and None if `X` is.
        ConvergenceError: The residual could not be brought down to `tol`.

    Warns:
        RuntimeWarning: No scale was given and the cutoff of `X` is 0, so that
            every score is 0. The warnings of `cutoff` can also occur.

    Example:
        The new points are a known one, a near one and a far one.

        >>> import magscale
        >>> magscale.novelty([[0], [1]], [[1], [2], [50]], scale=1).round(3)
        array([0.   , 0.632, 1.   ])
    """
    return weighting_and_novelty(X, Y, scale, **options)[1]


@takes_shared_options
def weighting_and_novelty(
    X: Data, Y: Data, scale: float | None, **options: Unpack[Options]
) -> tuple[Weighting, Floats]:
    """`novelty`, and the weighting of X behind it."""
    scale = None if scale is None else as_scale(scale)
    known = space_for(X, options)
    require_new_points(known._metric)
    with errors_about_y():  # before the solve, which may be long
        new = as_new_rows(known, Y)
        embedding = _embedding(known)
        targets = embedding.targets(new) if embedding else known._finite.targets_of(new)
    solved = _cached_weighting(known, scale, options)
    if scale is None and solved.scale == 0:
        text = (
            "The cutoff of the known points is 0, as it is on a line or for very few points, and "
            "at scale 0 no point is novel. Give a {scale}, such as 1 over the distance between "
            "neighbours."
        )
        warn(compose(text), "zero cutoff")
    with start_call(known, options, scales=0, memory_share=0) as call, errors_about_y():
        if targets is None:
            return solved, 1 - _sums_by_blocks(call, solved, _dense(new, known))
        return solved, 1 - _sums_by_tiles(call, solved, targets)


@takes_shared_options
def magnitude_distance(X: Data, Y: Data, scale: float, **options: Unpack[Options]) -> float:
    """Measure how much each of two sets of points adds to the other.

    With `Mag` the magnitude at the given scale, the distance is

        2 * Mag(X and Y together) - Mag(X) - Mag(Y).

    A point that both sets have counts once, and rows that `merge` joins in the
    union are one point in all three terms. The distance is symmetric, and is 0
    for equal sets. At large scales it counts the points that only one of the
    sets has. It need not satisfy the triangle inequality.

    It depends on where the sets lie relative to each other. To compare only
    their shapes and sizes, use `magnitude_difference`.

    Args:
        X: The first set, with a row for each point, or a `Space` of it. It
            cannot be a matrix of distances or a graph, which would say nothing
            of the distances between the two sets.
        Y: The second set, with the same columns as `X`.
        scale: The scale `t`, a finite number of 0 or more.
        metric: How distances are measured. The default is "euclidean", and
            `docs/metrics.md` lists the others. A `Space` brings its own metric
            and `merge`, which then hold for both sets.

    Returns:
        The distance, as a float.

    Raises:
        InputError: The data, the scale or an option cannot be used, the
            columns differ, or the work does not fit in memory. The error's
            `dataset` is "Y" if `Y` is at fault, and None if `X` is.
        ConvergenceError: A residual could not be brought down to `tol`.

    Example:
        Each set has one point that the other lacks.

        >>> import magscale
        >>> round(magscale.magnitude_distance([[0], [1]], [[1], [2]], 50), 6)
        2.0
    """
    scale = as_scale(scale)
    metric, merge, threads = options["metric"], options["merge"], options["threads"]
    # A space brings its metric and merge, to the other data too.
    lead = next((data for data in (X, Y) if isinstance(data, Space)), None)
    if lead is not None:
        metric, merge = as_space(lead, metric, merge).metric, lead.merge
    first = as_space(X, metric, merge, threads)
    if not first._metric.takes_points:
        fault = (
            ", the data says nothing of the distances between the two sets. Take the magnitudes "
            "of the matrix of all points and of its two diagonal blocks with `weighting`."
        )
        raise InputError(["With ", Option("metric", first.metric), fault])
    with errors_about_y():
        rows = as_new_rows(first, Y)
        second = as_space(Y if isinstance(Y, Space) else rows, first.metric, merge, threads)
    if second.merge != first.merge:
        raise InputError(
            f"The spaces were made with merge={first.merge!r} and merge={second.merge!r}. "
            "Give both the same."
        )
    try:
        union = as_space(_stacked(first, rows), first.metric, merge, threads)
        parts = _parts_of(union, first, second)
        whole = _cached_weighting(union, scale, options).magnitude
    except (InputError, ConvergenceError) as error:
        raise error.in_dataset("X followed by Y") from None
    return sum(whole - _cached_weighting(part, scale, options).magnitude for part in parts)


def _cached_weighting(space: Space, scale: float | None, options: Options) -> Weighting:
    """The weighting at `scale`, or at the cutoff. A space keeps the latest."""

    def solve() -> Weighting:
        keywords: Options = {**options, "metric": space.metric}
        return cutoff(space, **keywords) if scale is None else weighting(space, scale, **keywords)

    settings = scale, options["solver"], options["tol"], options["memory"]
    return space._finite.cached("weighting", solve, settings)


def _parts_of(union: Space, first: Space, second: Space) -> list[Space]:
    """The two sets, with the distances and the copies that they have in their union.

    Some stored metrics depend on the data, and a row of one set can join two points of the other.
    A set that the union leaves as it was stands for itself, since it may hold its weighting.
    """
    parts = [union._part(slice(first.n)), union._part(slice(first.n, None))]
    merged_across = union.merge and union.distinct < first.distinct + second.distinct
    if merged_across or union._finite.vectors() is None:
        return parts
    pairs = zip((first, second), parts, strict=True)
    return [given if given.distinct == part.distinct else part for given, part in pairs]


def _stacked(first: Space, rows: Any) -> Any:
    if issparse(first._data):
        return vstack([csr_array(first._data), csr_array(rows)])
    return np.vstack([first._rows(), rows])


def _dense(rows: Any, space: Space) -> Floats:
    return made_dense(rows, space.metric) if issparse(rows) else as_floats(rows, "X")


def _embedding(space: Space) -> Embedding | None:
    """That of a space of dense coordinates. Any other space measures new rows by itself."""
    if not isinstance(points := space._finite, PointSet):
        return None
    return points.cached("embedding", lambda: Embedding.of(points, space._rows()))


def _sums_by_tiles(call: Call, solved: Weighting, targets: Rows) -> Floats:
    """`Z(Y, X) w` by the native product."""
    space = embedding.space if (embedding := _embedding(call.input)) else call.space
    problem, count = call.problem, targets.shape[0]
    scale = call.inner_scale(solved.scale)
    if scale == 0:
        return np.ones(count)
    weights = np.bincount(space.point_of_row, solved.weights).astype(float)
    atol = _SKIPPED_SHARE * problem.tol
    plan = operator_for(space, problem.backend, problem.counts).plan(
        Kernel.SIMILARITY, scale, atol=atol, far=FarBudget(atol, problem.tol / 2), envelope=weights
    )
    sums, step = np.empty(count), max(_PAIRS_AT_ONCE // space.n, _LEAST_ROWS_AT_ONCE)
    if has_far_field(space):  # each product passes over all the known points
        step = max(step, 2 * space.n)
    for start in range(0, count, step):
        rows = slice(start, start + step)
        sums[rows] = plan.matmat(weights[None], targets[rows]).values[0]
        problem.record(scale, weights.min(), solved.magnitude, solved.residual)
    return sums


def _sums_by_blocks(call: Call, solved: Weighting, new: Floats) -> Floats:
    """`Z(Y, X) w` for a stored metric."""
    known, sums = call.input, np.empty(len(new))
    rows_of_x = _dense(known._data, known) if known._metric.takes_points else None
    for rows, distances in distance_blocks(known._metric, rows_of_x, new):
        with np.errstate(over="ignore"):
            # At scale 0 it is the limit, in which an infinite distance still parts two points.
            kernel = np.exp(-solved.scale * distances) if solved.scale else np.isfinite(distances)
        sums[rows] = kernel @ solved.weights
    scale = call.inner_scale(solved.scale)
    call.problem.record(scale, solved.weights.min(), solved.magnitude, solved.residual)
    return sums
