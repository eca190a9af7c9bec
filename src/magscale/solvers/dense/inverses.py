"""Ways to invert an equation's matrix, from the cheapest to the most robust."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, eigh, lapack, lu_solve

from magscale.arrays import EPSILON, Floats
from magscale.cholesky import cholesky_in_place
from magscale.lazy import cached_property
from magscale.machine import require_memory
from magscale.solvers.dense.equation import Equation

ERROR_MARGIN = 32
"""A safety factor on errors, since the noise and the gain that give them are only estimates."""
_PROBES = 8


class Inverse(ABC):
    """Turns an equation's defects into corrections of the weights."""

    singular = False

    def __init__(self, equation: Equation) -> None:
        self.equation = equation

    def correction(self, defect: Floats, noise: float) -> Floats:
        """The change of the weights that removes `defect`, which is known to within `noise`."""
        return self.equation.lift(self._solve(self.equation.reduce(defect)))

    @cached_property
    def gain(self) -> Floats:
        """How much each weight magnifies noise in the defect."""
        return probe_gain(lambda probes: self.equation.lift(self._solve(probes)), self.equation.n)

    @property
    def uncertainty(self) -> float:
        """Estimate the relative error that rounding leaves in the weights."""
        return float(self.gain.max()) * EPSILON * self.equation.entry_size

    @abstractmethod
    def _solve(self, columns: Floats) -> Floats: ...


class Triangular(Inverse):
    """The Cholesky factorisation if there is one, and otherwise LU."""

    def __init__(self, equation: Equation, *, only_definite: bool) -> None:
        super().__init__(equation)
        self._factor = equation.matrix().T
        self.definite = cholesky_in_place(self._factor)
        failed = int(not self.definite)
        if failed and not only_definite:
            del self._factor  # one matrix at a time
            self._factor, self._pivots, failed = lapack.dgetrf(
                equation.matrix().T, overwrite_a=True
            )
        self._failed = bool(failed)

    @property
    def reliable(self) -> bool:
        """Whether the matrix is far enough from singular for this inverse to mean something."""
        with np.errstate(all="ignore"):
            return not self._failed and self.uncertainty * self.equation.n < 1e-3

    def _solve(self, columns: Floats) -> Floats:
        if self.definite:
            return np.asarray(cho_solve((self._factor, True), columns, check_finite=False))
        return np.asarray(lu_solve((self._factor, self._pivots), columns, check_finite=False))


class Spectral(Inverse):
    """A pseudo-inverse. It ignores eigenvectors whose eigenvalues are lost in rounding."""

    def __init__(self, equation: Equation) -> None:
        super().__init__(equation)
        require_spectral_memory(equation.n, matrices=3)
        values, self._vectors = eigh(
            equation.matrix().T, overwrite_a=True, check_finite=False, driver="evd"
        )
        floor = 4 * EPSILON * max(float(np.abs(values).max()), equation.entry_size)
        self._null = np.abs(values) <= floor
        self._weak = np.abs(values) < 1e-4 * equation.entry_size
        self._values = np.where(self._null, floor, values)
        self.singular = bool(self._null.any())

    def correction(self, defect: Floats, noise: float) -> Floats:
        parts = self.equation.reduce(defect) @ self._vectors
        parts[self._null | self._weak & (np.abs(parts) < 4 * noise)] = 0.0
        change = self.equation.lift(self._vectors @ (parts / self._values))
        # The shortest such change does not depend on the order of the points.
        return change - self._null_basis @ (change @ self._null_basis)

    @cached_property
    def _null_basis(self) -> Floats:
        return np.asarray(np.linalg.qr(self.equation.lift(self._vectors[:, self._null])).Q, float)

    def _solve(self, columns: Floats) -> Floats:
        return self._vectors @ (columns.T @ self._vectors / self._values).T


def probe_gain(solve: Callable[[Floats], Floats], n: int) -> Floats:
    """Estimate the norm of each row of an inverse from its products with a few fixed vectors."""
    solved = solve(np.random.default_rng(0).standard_normal((n, _PROBES)))
    gain: Floats = np.sqrt(np.mean(solved**2, axis=1))
    return gain


def require_spectral_memory(n: int, matrices: int) -> None:
    require_memory(
        matrices * 8 * n**2,
        f"Solving a singular system of {n:,} points",
        "Try another scale, or take a sample.",
    )
