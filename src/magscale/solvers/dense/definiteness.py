"""Whether Z has a negative eigenvalue."""

import numpy as np

from magscale.arrays import EPSILON
from magscale.cholesky import cholesky_in_place
from magscale.geometry import FiniteSpace, SimilarityMatrix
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
    if space.is_negative_type(threads):
        return True
    whole = StoredOperator(space.all_distances(threads))
    parts = (whole.part(members) for members in space.components if len(members) > 2)
    return all(has_no_negative_eigenvalue(equation_at(part, scale)) for part in parts)


def has_no_negative_eigenvalue(equation: Equation) -> bool:
    """The test behind `is_semidefinite`. Its allowance for rounding never enters a solution."""
    matrix = equation.matrix()
    matrix[np.diag_indices(equation.n)] += (
        ROUNDING_MARGIN * equation.n * EPSILON * equation.entry_size
    )
    return cholesky_in_place(matrix.T)
