"""Eliminates a few points, the landmarks, exactly, to remove the long-range correlations.

Let `B` be the system's matrix, `L L'` its block for the landmarks, and `V = B[:, landmarks] L'^-1`.
The other points are left with the Schur complement `B - V V'`. Its correlations have a short range,
so Vecchia's sparse factor approximates it well. This is the adaptive factorised Nyström
preconditioner of Zhao, Xu, Huang, Chow and Xi.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from magscale.arrays import Floats, Indices, Singles
from magscale.geometry import FiniteSpace
from magscale.operators.system import System
from magscale.preconditioners.float32 import times, without_subnormals

# Rows of V that are computed at a time.
_BLOCK_ROWS = 3072
# V is in float32, which cannot resolve landmarks whose conditional variance is below this.
_LEAST_PIVOT = 1e-5


@dataclass(frozen=True, eq=False)
class Landmarks:
    points: Indices
    inverse_factor: Floats
    """The inverse of L."""
    basis: Singles
    """V, with rows of zeros at the landmarks themselves."""

    @property
    def nbytes(self) -> int:
        return self.basis.nbytes

    def apply(self, vectors: Floats, schur_inverse: Callable[[Floats], Floats]) -> Floats:
        """Multiply each row by B's inverse, given an approximate inverse of the complement."""
        own = vectors[:, self.points] @ self.inverse_factor.T
        rest = vectors - times(own, self.basis.T)
        rest[:, self.points] = 0.0
        result = schur_inverse(rest)
        result[:, self.points] = (own - times(result, self.basis)) @ self.inverse_factor
        return result


def eliminate(
    space: FiniteSpace, system: System, points: Indices, threads: int
) -> Landmarks | None:
    """The elimination of `points`, or None if some of them are too alike."""
    own = system.entries(space.distances_between(points, points, threads), threads)
    factor, failed = lapack.dpotrf(own, lower=True)
    if failed or factor.diagonal().min() ** 2 < _LEAST_PIVOT:
        return None
    inverse = lapack.dtrtri(factor, lower=True)[0]
    transposed = without_subnormals(inverse.T)
    basis = np.empty((space.n, len(points)), dtype=np.float32)
    for start in range(0, space.n, _BLOCK_ROWS):
        rows = np.arange(start, min(start + _BLOCK_ROWS, space.n))
        entries = system.entries(space.distances_between(rows, points, threads), threads)
        np.matmul(without_subnormals(entries), transposed, out=basis[start : start + _BLOCK_ROWS])
    basis[points] = 0.0
    return Landmarks(points, inverse, basis)
