"""Whether Z has a negative eigenvalue."""

import math

import numpy as np

from magscale.arrays import EPSILON, Floats, upper_squares
from magscale.blas import blas_threads
from magscale.cholesky import cholesky_in_place
from magscale.geometry import DistanceMatrix, FiniteSpace, SimilarityMatrix
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.equation import Equation, equation_at
from magscale.solvers.sparse import is_semidefinite_at

# The allowance for rounding on the diagonal, in units of n times an entry's own rounding.
_ROUNDING_MARGIN = 16


def is_semidefinite(space: FiniteSpace, scale: float, threads: int = 1) -> bool:
    """Whether Z at `scale` is positive semidefinite, up to rounding.

    At scale 0 the question is whether -d is so on vectors that sum to 0, in each connected part.
    That is negative type, and by Schoenberg's theorem Z is then definite at every positive scale.
    """
    if isinstance(space, SimilarityMatrix):
        return is_semidefinite_at(space.symmetric(), scale)
    if not isinstance(space, DistanceMatrix):
        return True  # the native metrics are of negative type
    if space.is_finite and is_negative_type(space, threads):
        return True
    whole = StoredOperator(space.distances)
    parts = (whole.part(members) for members in space.components if len(members) > 2)
    return all(has_no_negative_eigenvalue(equation_at(part, scale)) for part in parts)


def has_no_negative_eigenvalue(equation: Equation) -> bool:
    """The test behind `is_semidefinite`. Its allowance for rounding never enters a solution."""
    matrix = equation.matrix()
    matrix[np.diag_indices(equation.n)] += (
        _ROUNDING_MARGIN * equation.n * EPSILON * equation.entry_size
    )
    return cholesky_in_place(matrix.T)


def is_negative_type(space: DistanceMatrix, threads: int) -> bool:
    """Whether finite distances make Z definite at every positive scale. The answer is kept."""
    if space.negative_type or space.known_energy < math.inf:
        return True
    with blas_threads(threads):
        return space.cached(
            "negative type", lambda: _test_in_place(space.distances, space.diameter)
        )


def _test_in_place(distances: Floats, diameter: float) -> bool:
    """Factorise `a 1' + 1 a' - d`, with `a` the first point's distances, in d's upper triangle.

    The lower triangle restores it afterwards, so the test needs no second matrix.
    """
    n, first = len(distances), distances[0].copy()
    try:
        for row in range(n):
            np.subtract(first[row:], distances[row, row:], out=distances[row, row:])
            distances[row, row:] += first[row]
        distances[np.diag_indices(n)] += _ROUNDING_MARGIN * n * EPSILON * diameter
        distances[0, 0] = diameter
        return cholesky_in_place(distances.T)
    finally:
        for rows, columns in upper_squares(n):
            mirror = distances[columns, rows].T
            distances[rows, columns] = (
                np.triu(mirror, 1) + np.tril(mirror.T, -1) if rows == columns else mirror
            )
