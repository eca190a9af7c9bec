"""Whether Z has a negative eigenvalue."""

import numpy as np
from scipy.linalg import lapack

from magscale.arrays import EPSILON
from magscale.geometry import DistanceMatrix, FiniteSpace
from magscale.operators.stored import StoredOperator
from magscale.solvers.dense.equation import Equation, equation_at


def is_semidefinite(space: FiniteSpace, scale: float) -> bool:
    """Whether Z at `scale` is positive semidefinite, up to rounding.

    At scale 0 the question is whether -d is so on vectors that sum to 0, in each connected part.
    That is negative type, and by Schoenberg's theorem Z is then definite at every positive scale.
    """
    if not isinstance(space, DistanceMatrix):
        return True  # Euclidean and cityblock distances are of negative type
    whole = StoredOperator(space.distances)
    parts = (whole.part(members) for members in space.components if len(members) > 2)
    return all(has_no_negative_eigenvalue(equation_at(part, scale)) for part in parts)


def has_no_negative_eigenvalue(equation: Equation) -> bool:
    """The test behind `is_semidefinite`. Its allowance for rounding never enters a solution."""
    matrix = equation.matrix()
    matrix[np.diag_indices(equation.n)] += 16 * equation.n * EPSILON * equation.entry_size
    return not lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[1]
