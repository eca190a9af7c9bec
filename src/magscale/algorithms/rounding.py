"""Where a search meets rounding: weights made exactly non-negative, and near copies refused."""

import numpy as np

from magscale.api.call import Job
from magscale.arrays import Floats
from magscale.errors import ConvergenceError, Position
from magscale.geometry import Space
from magscale.solvers import Guess, Solution

_MOST_TRANSFERS = 256
# Below this scale * distance, rounding decides how two points split their weight.
_LEAST_SEPARATION = 1e-13


def require_separation(job: Job, span: float) -> None:
    """Refuse to go on if the sign of some weight would be left to rounding."""
    least = _LEAST_SEPARATION / span
    if job.solver.operator.closest >= least or not len(pairs := job.space.pairs_within(least)):
        return
    first, second = sorted(int(np.argmax(job.space.point_of_row == point)) for point in pairs[0])
    raise ConvergenceError(
        [
            Position(first, other_row=second),
            f" differ by less than {least * job.space.unit:.0e}, too little for float64 to tell "
            "the signs of their weights. Round the data, or drop one row of each such pair: "
            "exact copies are no trouble.",
        ],
        kind="near copies",
    )


def prove_non_negative(
    job: Job, scale: float, guess: Guess, error: Floats, has_zero: bool
) -> Solution:
    """Remove the rounding that leaves zeros slightly negative, and only then take the residual."""
    tol = job.options.tol
    shares = _transfer_negatives(job.space, guess.distribution, 1e-3 * tol / guess.magnitude)
    if has_zero:
        shares[guess.distribution.argmin()] = 0.0
    solution = job.solver.prove(scale, Guess(shares, guess.magnitude), min(tol, 1e-10) / 2)
    doubtful = np.abs(guess.distribution) <= error
    if solution.residual > tol and doubtful.sum() > 1 and not has_zero and not doubtful.all():
        # Where many weights are truly 0, as on a line, their noise of both signs must go.
        shares = np.where(doubtful, 0.0, np.maximum(guess.distribution, 0.0))
        solution = job.solver.prove(scale, Guess(shares, guess.magnitude), min(tol, 1e-10) / 2)
    return solution


def _transfer_negatives(space: Space, distribution: Floats, negligible: float) -> Floats:
    """Near copies trade noise almost freely, so a deficit goes to the nearest point with weight."""
    shares = np.maximum(distribution, 0.0)
    negative = np.flatnonzero(distribution < -negligible)
    for point in negative if len(negative) <= _MOST_TRANSFERS else ():
        deficit = -distribution[point]
        distances = space.distances_from(np.array([point]))[0]
        nearest = np.where(shares >= deficit, distances, np.inf).argmin()
        shares[nearest] = max(shares[nearest] - deficit, 0.0)
    return shares
