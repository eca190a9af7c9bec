"""Predicts several rounds of block pivoting from the neighbours of the points that must move.

Dropping a point often makes a neighbour's share negative, and dropping that one the next. Each link
of such a chain would cost a solve on the whole support. But a change at one point mostly affects
its neighbours (the screening effect). So a small dense problem, in which all other points keep
their shares, follows the chain almost exactly. A wrong prediction only costs time.
"""

import numpy as np
from scipy.linalg import lapack

from magscale.algorithms.kkt import KktViolation
from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Mask
from magscale.operators.system import System

# The dense problem has about this many points for each wrong one, within these bounds.
_SURROUNDINGS, _FEWEST_SURROUNDING = 60, 7
# Its size is at most this share of the support, so that it costs less than one solve there.
_LARGEST_SHARE, _LARGEST = 1 / 6, 2400
_MOST_ROUNDS = 12


def look_ahead(
    pool: Problem, scale: float, shares: Floats, violation: KktViolation, wrong: Mask
) -> Floats | None:
    """Shares with the predicted support, or None if there are too many wrong points to try."""
    space, threads, centres = pool.space, pool.backend.threads, np.flatnonzero(wrong)
    room = min(int(_LARGEST_SHARE * np.count_nonzero(shares)), _LARGEST)
    each = min(room // len(centres), _SURROUNDINGS)
    if each < _FEWEST_SURROUNDING or scale * space.diameter < 1 or space.energy_bound == np.inf:
        return None
    distances = space.distances_between(centres, None, threads)
    local = np.unique(np.argpartition(distances, each, axis=1)[:, :each])
    matrix = System(scale, None, scale).entries(space.distances_between(local, local, threads), 1)
    # The local shares x should make Z p equal to p'Zp wherever they are positive.
    divisor = min(violation.similarity, 1 - violation.similarity)
    right_side = matrix @ shares[local] + divisor * violation.values[local]
    free = (shares[local] != 0) ^ wrong[local]
    for _ in range(_MOST_ROUNDS):
        solution = np.zeros(len(local))
        if free.any():
            block = matrix[np.ix_(free, free)].T
            _, solution[free], failed = lapack.dposv(
                block, right_side[free], lower=True, overwrite_a=True
            )
            if failed:
                return None
        changing = np.where(free, solution < 0, right_side > matrix @ solution)
        if not changing.any():
            predicted = shares.copy()
            predicted[local] = solution
            return predicted
        free ^= changing
    return None
