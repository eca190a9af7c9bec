"""Tests a matrix of distances for negative type, with no second matrix.

The test borrows the upper triangle and the diagonal, which the lower triangle then restores.
"""

import os

import numpy as np

from magscale.arrays import EPSILON, Floats, upper_squares
from magscale.cholesky import cholesky_in_place

ROUNDING_MARGIN = 16
"""The allowance for rounding on the diagonal, in units of n times an entry's own rounding."""

_borrowed: dict[int, Floats] = {}


def has_negative_type(distances: Floats, diameter: float) -> bool:
    """Factorise `a 1' + 1 a' - d`, with `a` the first point's distances."""
    if not distances.flags.writeable:  # as when joblib maps a pickled space into a worker
        distances = distances.copy()
    n, first = len(distances), distances[0].copy()
    _borrowed[id(distances)] = distances
    try:
        for row in range(n):
            np.subtract(first[row:], distances[row, row:], out=distances[row, row:])
            distances[row, row:] += first[row]
        distances[np.diag_indices(n)] += ROUNDING_MARGIN * n * EPSILON * diameter
        distances[0, 0] = diameter
        return cholesky_in_place(distances.T)
    finally:
        restore(distances)
        del _borrowed[id(distances)]


def restore(distances: Floats) -> None:
    """Undo the test, however far it got."""
    for rows, columns in upper_squares(len(distances)):
        mirror = distances[columns, rows].T
        distances[rows, columns] = (
            np.triu(mirror, 1) + np.tril(mirror.T, -1) if rows == columns else mirror
        )


def _restore_borrowed() -> None:
    """The threads that were testing do not exist in a forked child."""
    while _borrowed:
        restore(_borrowed.popitem()[1])


os.register_at_fork(after_in_child=_restore_borrowed)
