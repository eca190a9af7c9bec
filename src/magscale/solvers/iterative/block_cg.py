"""Block conjugate gradients for a solution and its derivative in the scale."""

import numpy as np
from scipy.linalg import lapack

from magscale.arrays import Floats
from magscale.errors import ConvergenceError
from magscale.messages import compose

# A direction is dropped if less than this share of its squared length is left after it is made
# orthogonal to those before it. Keeping it would only amplify rounding errors.
_LEAST_NEW_SHARE = 1e-4


class NotDefiniteError(ConvergenceError):
    """Rounding or skipping has given the matrix a direction of negative curvature."""


class BlockCG:
    """Solves `B y = b` for each row `b` of `right_sides`, from the products it is given.

    The systems share their directions. With `differentiate`, each gets a second row for its
    derivative, `B y' = -B' y`, whose right side follows `y` as that improves; those rows come last.
    The first block is the caller's guess and is kept for good: it holds the smooth modes, which a
    restart would otherwise have to find again. Rounding and a moving right side spoil the short
    recurrence, so each direction is made conjugate to the latest `kept` blocks too.
    """

    def __init__(self, right_sides: Floats, *, differentiate: bool = False, kept: int = 16) -> None:
        self._systems, n = right_sides.shape
        width = self._systems * (1 + differentiate)
        self.solution = np.zeros((width, n))
        self.residual = np.zeros((width, n))
        self.residual[: self._systems] = right_sides
        # Rows that are orthonormal under B, and their products with B and with B'.
        self._directions, self._products = np.empty((2, (1 + kept) * width, n))
        self._derivatives = np.empty(self._directions.shape) if differentiate else None
        # d_i' B d_j for each direction j and those before it. Solving with this triangle treats
        # the directions one after another, which stays stable where rounding has spoilt them.
        self._overlaps = np.eye(len(self._directions))
        self._first = 0  # the rows of the first block
        self._added = 0
        self._step_length = 0.0

    def conjugate(self, directions: Floats) -> Floats:
        """Make `directions` conjugate to the earlier ones, in place."""
        rows = slice(self._added)
        shares = _solve(self._overlaps[rows, rows].T, self._products[rows] @ directions.T)
        directions -= shares.T @ self._directions[rows]
        return directions

    def advance(
        self, directions: Floats, products: Floats, derivatives: Floats | None = None
    ) -> None:
        """Take the best step, given B and perhaps B' times the directions."""
        basis = _orthonormalising(directions @ products.T)
        if self._added:
            self._step_length = float(directions[0] @ self.residual[0]) * basis[0, 0] ** 2
        else:
            self._first = len(basis)
        for combination in basis:
            row = self._next_row()
            np.matmul(combination, directions, out=self._directions[row])
            np.matmul(combination, products, out=self._products[row])
            rows = slice(self._added)
            self._overlaps[rows, row] = self._directions[rows] @ self._products[row]
            self._overlaps[row] = 0.0
            self._overlaps[row, row] = 1.0
            if self._derivatives is not None:
                self._derivatives[row] = 0.0 if derivatives is None else combination @ derivatives

        # Step along the older directions too, since rounding and the changing right side have given
        # the residual new components along them.
        for system in range(len(self.solution)):
            step = _solve(
                self._overlaps[rows, rows], self._directions[rows] @ self.residual[system]
            )
            self.solution[system] += step @ self._directions[rows]
            self.residual[system] -= step @ self._products[rows]
            if self._derivatives is not None and system < self._systems:
                self.residual[self._systems + system] -= step @ self._derivatives[rows]

    def last_step(self, directions: Floats) -> None:
        """Reuse the last step length, which saves a product. `residual` is not updated."""
        self.solution += self._step_length * directions

    def _next_row(self) -> int:
        """A free row, or else that of the oldest direction outside the first block."""
        row, self._added = self._added, self._added + 1
        turning = len(self._directions) - self._first
        return row if row < self._first else self._first + (row - self._first) % turning


def _solve(matrix: Floats, right_side: Floats) -> Floats:
    return np.asarray(lapack.dgesv(matrix, right_side)[2]) if len(matrix) else right_side


def _orthonormalising(gram: Floats) -> Floats:
    """Combinations of the directions that are orthonormal, given their Gram matrix."""
    if not 0 < gram[0, 0] < np.inf:
        text = (
            "The matrix is singular at this scale, as far as float64 can tell. Try a larger scale, "
            "or pass {solver=dense}."
        )
        raise NotDefiniteError(compose(text))
    if len(gram) == 1:
        return 1 / np.sqrt(gram)
    gram = (gram + gram.T) / 2
    basis: list[Floats] = []
    for k, combination in enumerate(np.eye(len(gram))):
        for earlier in basis:
            combination -= (earlier @ gram[k]) * earlier
        remainder = float(combination @ gram @ combination)
        if remainder > _LEAST_NEW_SHARE * abs(gram[k, k]):
            basis.append(combination / np.sqrt(remainder))
    return np.array(basis)
