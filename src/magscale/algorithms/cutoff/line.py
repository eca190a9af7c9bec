"""Points on a line, whose cutoff needs no search.

Their weights are positive at every scale, and at 0 the two ends have a half each. The others tend
to 0, so a search would come all the way down only to follow their rounding errors.
"""

from collections.abc import Callable

import numpy as np

from magscale.algorithms.cutoff.rounding import prove_non_negative
from magscale.algorithms.cutoff.state import SearchState, Sign
from magscale.algorithms.problem import Problem
from magscale.arrays import EPSILON, Floats, Indices, row_blocks
from magscale.geometry import FiniteSpace
from magscale.solvers import FINEST_ACCURACY, Guess, Iterate, Solution

# How far rounding may move a point off its line, relative to its coordinates.
_TOLERANCE = 16 * EPSILON
# Rounding must also be below this share of the gap between neighbours, or their order is in doubt.
_SHARE_OF_GAP = 0.1
# A bend by this angle changes the weights by its square, which is below any solve's accuracy.
_UNSEEN_ANGLE = FINEST_ACCURACY**0.5
# Three points whose two short sides exceed the long one by this share are clearly not on a line.
_CLEAR_BEND = 1e-9


def limit_on_a_line(problem: Problem, save: Callable[[SearchState], None]) -> Solution | None:
    """The proven weighting at scale 0, if the points lie on a line up to rounding."""
    space = problem.space
    if _starts_with_a_bend(space):
        return None
    if (points := space.vectors()) is None:
        order = _order_of(space)
    elif (order := _order_of_points(points)) is None and space.vectors(norm=1) is not None:
        order = _order_of_stairs(space, points)
    if order is None:
        return None
    shares, zeros = np.zeros((2, space.n))
    shares[order[[0, -1]]] = 1 / 2
    solution = prove_non_negative(problem, 0.0, Guess(shares, 1.0), zeros, has_zero=False)
    if not solution.residual <= problem.tol:
        return None
    weights = solution.weights
    problem.record(0.0, weights.min(), weights.sum(), solution.residual, (0.0, 0.0))
    limit = Iterate(0.0, 1.0, shares, zeros, zeros, solution.residual)
    save(SearchState(limit, limit, Sign.POSITIVE, FINEST_ACCURACY))
    return solution


def _starts_with_a_bend(space: FiniteSpace) -> bool:
    """A quick test of three points, which rules out a line for nearly all other data."""
    three = space.subset(np.array([0, space.n // 2, space.n - 1]))
    short, middle, long = sorted(three.distances_from(np.arange(3))[[0, 0, 1], [1, 2, 2]].tolist())
    return not abs(short + middle - long) <= _CLEAR_BEND * long < np.inf


def _order_of_points(points: Floats) -> Indices | None:
    """The points in their order along the line, if there is one."""
    axis = int(np.ptp(points, axis=0).argmax())
    order = points[:, axis].argsort()
    sizes = np.maximum(points.max(axis=1), -points.min(axis=1))
    # The point nearest the origin has the least rounding error.
    anchor = points[sizes.argmin()]
    direction = points[np.abs(points[:, axis] - anchor[axis]).argmax()] - anchor
    slopes = direction / direction[axis]
    allowed = _TOLERANCE * (sizes + np.median(sizes))

    def sideways(steps: Floats) -> Floats:
        return np.asarray(np.abs(steps - steps[:, axis, None] * slopes).max(axis=1))

    angle, within_rounding = 0.0, True
    for block in row_blocks(*points.shape):
        rows = order[max(block.start - 1, 0) : block.stop]
        steps = np.diff(points[rows], axis=0)
        aside = sideways(steps)
        if (aside >= _SHARE_OF_GAP * steps[:, axis]).any():
            return None
        angle = (aside / steps[:, axis]).max(initial=angle)
        within_rounding &= bool((sideways(points[rows] - anchor) <= allowed[rows]).all())
    return order if within_rounding or angle <= _UNSEEN_ANGLE else None


def _order_of_stairs(space: FiniteSpace, points: Floats) -> Indices | None:
    """Under the 1-norm, points are on a line if no coordinate ever turns back."""
    order = _from_an_end(space).argsort()
    steps = np.diff(points[order], axis=0)
    return order if ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).all() else None


def _from_an_end(space: FiniteSpace) -> Floats:
    end = space.distances_from(np.zeros(1, dtype=np.intp)).argmax(axis=1)
    return np.asarray(space.distances_from(end)[0])


def _order_of(space: FiniteSpace) -> Indices | None:
    """The same from distances alone: each must be the sum of the gaps that it spans."""
    positions = _from_an_end(space)
    if not positions.max() < np.inf:
        return None
    order = positions.argsort()
    least_gap = np.diff(positions[order]).min()
    # A bend shows in distances only by its square.
    allowed = min(_TOLERANCE * positions.max(), _SHARE_OF_GAP**2 * least_gap)
    for block in row_blocks(space.n):
        along = np.abs(positions[block, None] - positions)
        if np.abs(space.distances_from(np.arange(space.n)[block]) - along).max() > allowed:
            return None
    return order
