"""The dense solver's inverse: a Cholesky factor of the whole matrix."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from magscale.arrays import Floats
from magscale.operators.stored import StoredOperator
from magscale.solvers.descent import NotDefiniteError
from magscale.solvers.system import System


class Cholesky:
    """An exact inverse, so refinement ends in a step or two."""

    def __init__(self, operator: StoredOperator) -> None:
        self._operator = operator
        self._system: System | None = None
        self._factor = np.empty_like(operator.distances, order="F")
        self._gain: Floats | None = None

    def prepare(self, system: System) -> None:
        if system == self._system:
            return
        self._system = self._gain = None
        # Points that rounding cannot tell apart leave no pivot. Shifting the factor then costs
        # steps, not digits: residuals are taken with the true matrix.
        for shift in (0.0, 1e-14 * self._operator.n):
            np.copyto(self._factor, self._operator.matrix(system.kernel).T)
            if system.level is not None:
                self._factor /= -system.level
                self._factor += 1
            np.fill_diagonal(self._factor, 1 + shift)
            self._factor, failed = lapack.dpotrf(self._factor, lower=True, overwrite_a=True)
            if not failed:
                self._system = system
                return
        raise NotDefiniteError

    def apply(self, vectors: Floats) -> Floats:
        solved = cho_solve((self._factor, True), vectors.T, check_finite=False)
        return np.ascontiguousarray(solved.T)

    def gain(self) -> Floats:
        if self._gain is None:
            inverse = lapack.dtrtri(self._factor, lower=True)[0]
            self._gain = np.einsum("ij,ij->j", inverse, inverse)
        return self._gain

    def strengthen(self) -> bool:
        return False
