"""Combinations of a system's equations, and the search for those that cancel a term."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from magscale.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Combinations:
    """Each equation in `own`, plus its row of `coefficients` times the equations in `pivots`."""

    own: Indices
    pivots: Indices
    coefficients: Floats

    @classmethod
    def identity(cls, n: int) -> "Combinations":
        return cls(np.arange(n), np.arange(0), np.zeros((n, 0)))

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.sqrt(1 + np.einsum("ij,ij->i", self.coefficients, self.coefficients)))

    def of(self, rows: Callable[[Indices], Floats]) -> Floats:
        """The combinations of an array, of which `rows` gives a copy of any rows."""
        combined = rows(self.own)
        if len(self.pivots):
            combined += self.coefficients @ rows(self.pivots)
        return combined

    def split(
        self, term: Floats, noise: float, semidefinite: bool
    ) -> tuple["Combinations", "Combinations"]:
        """Those that are independent on a symmetric `term`, and new ones that cancel it.

        `noise` is the most that rounding leaves of the term in a combination of length 1.
        """
        lengths, half = self.lengths, self.of(term.__getitem__)
        square = self.of(lambda columns: half.take(columns, axis=1).T)
        square /= lengths
        square /= lengths[:, None]
        order, upper = _reveal_rank(square, noise, semidefinite)
        rank = len(upper)
        kept, others = order[:rank], order[rank:]
        shares = upper[:, rank:].T
        if shares.size:
            shares = solve_triangular(upper[:, :rank], shares.T, check_finite=False).T
        shares *= -lengths[others, None] / lengths[kept]
        cancelling = Combinations(
            self.own[others],
            np.concatenate([self.pivots, self.own[kept]]),
            np.hstack([self.coefficients[others] + shares @ self.coefficients[kept], shares]),
        )
        return Combinations(self.own[kept], self.pivots, self.coefficients[kept]), cancelling


def _reveal_rank(matrix: Floats, noise: float, semidefinite: bool) -> tuple[Indices, Floats]:
    """An order of the columns, and the rows of a triangular factor whose pivots exceed `noise`."""
    if semidefinite and matrix.diagonal().max() > noise:
        # Cholesky's factorisation is many times quicker than QR, and stops at the rank.
        factor, order, rank, _ = lapack.dpstrf(matrix, tol=noise, overwrite_a=True)
        return order - 1, factor[:rank]
    upper, columns = qr(matrix, overwrite_a=True, mode="r", pivoting=True, check_finite=False)
    independent = np.count_nonzero(np.abs(upper.diagonal()) > noise)
    return columns.astype(np.intp), np.asarray(upper[:independent], dtype=np.float64)
