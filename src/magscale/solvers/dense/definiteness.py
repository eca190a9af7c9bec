"""Whether Z has a negative eigenvalue."""

import math

import numpy as np

from magscale.arrays import EPSILON
from magscale.blas import blas_threads
from magscale.cholesky import cholesky_in_place
from magscale.geometry import DistanceMatrix, FiniteSpace, SimilarityMatrix
from magscale.geometry.checks.negative_type import ROUNDING_MARGIN
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.equation import Equation, equation_at
from magscale.solvers.sparse import is_semidefinite_at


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
        ROUNDING_MARGIN * equation.n * EPSILON * equation.entry_size
    )
    return cholesky_in_place(matrix.T)


def is_negative_type(space: DistanceMatrix, threads: int) -> bool:
    """Whether finite distances make Z definite at every positive scale. The answer is kept."""
    if space.negative_type or space.known_energy < math.inf:
        return True
    with blas_threads(threads):
        return space.passes_negative_type_test
