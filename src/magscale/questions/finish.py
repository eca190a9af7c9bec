"""The last step of a search: weights that are exactly non-negative, and their proof."""

import numpy as np

from magscale.arrays import Floats
from magscale.questions.job import Job
from magscale.solvers import Guess, Solution
from magscale.space import Space

_MOST_TRANSFERS = 256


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
