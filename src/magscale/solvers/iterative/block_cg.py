"""Block conjugate gradients for a solution and its derivative in the scale."""

from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats
from magscale.errors import ConvergenceError

# A derivative's moving right side spoils the short recurrence, so earlier blocks are kept for it:
# as many as have this many entries in a row, within the bounds below.
_KEPT_ENTRIES = 400_000
_FEWEST_KEPT, _MOST_KEPT = 2, 16
# A direction is dropped if those before it leave less than this share of its squared length. It
# would only magnify their rounding.
_LEAST_NEW_SHARE = 1e-4


class NotDefiniteError(ConvergenceError):
    """Rounding or skipping has given the matrix a direction of negative curvature."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Directions that are orthonormal under B, and their products with B and perhaps with B'."""

    directions: Floats
    products: Floats
    derivatives: Floats | None


class BlockCG:
    """Solves `B y = b` for each row `b` of `right_sides`, from the products it is given.

    The systems share their directions. With `differentiate`, each gets a second row for its
    derivative, `B y' = -B' y`, whose right side follows `y` as that improves; those rows come last.
    The first block is the caller's guess and is kept for good: it holds the smooth modes, which a
    restart would otherwise have to find again.
    """

    def __init__(self, right_sides: Floats, *, differentiate: bool = False) -> None:
        self._systems, n = right_sides.shape
        self.solution = np.zeros((self._systems * (1 + differentiate), n))
        self.residual = np.zeros_like(self.solution)
        self.residual[: self._systems] = right_sides
        self._blocks: list[_Block] = []
        self._kept = _FEWEST_KEPT
        if differentiate:
            self._kept = min(max(_KEPT_ENTRIES // n, _FEWEST_KEPT), _MOST_KEPT)
        self._step_length = 0.0

    def conjugate(self, directions: Floats) -> Floats:
        """Remove from `directions`, in place, what earlier ones have covered."""
        for block in self._blocks:
            directions -= (directions @ block.products.T) @ block.directions
        return directions

    def advance(
        self, directions: Floats, products: Floats, derivatives: Floats | None = None
    ) -> None:
        """Take the best step, given B and perhaps B' times the directions."""
        basis = _orthonormalising(directions @ products.T)
        if self._blocks:
            self._step_length = float(directions[0] @ self.residual[0]) * basis[0, 0] ** 2
        changes = None if derivatives is None else basis @ derivatives
        self._blocks.append(_Block(basis @ directions, basis @ products, changes))
        del self._blocks[1 : -self._kept]

        # Older blocks take up what rounding and the moving right side have put back.
        for row in range(len(self.solution)):
            for block in reversed(self._blocks):
                step = block.directions @ self.residual[row]
                self.solution[row] += step @ block.directions
                self.residual[row] -= step @ block.products
                if block.derivatives is not None and row < self._systems:
                    self.residual[self._systems + row] -= step @ block.derivatives

    def last_step(self, directions: Floats) -> None:
        """End with a step as long as the one before. It needs no product, and leaves `residual`."""
        self.solution += self._step_length * directions


def _orthonormalising(gram: Floats) -> Floats:
    """Combinations of the directions that are orthonormal, given their Gram matrix."""
    if not gram[0, 0] > 0:
        raise NotDefiniteError(
            "The matrix is singular at this scale, as far as float64 can tell. "
            "Try a larger scale, or pass solver='dense'."
        )
    gram = (gram + gram.T) / 2
    basis: list[Floats] = []
    for k, combination in enumerate(np.eye(len(gram))):
        for earlier in basis:
            combination -= (earlier @ gram[k]) * earlier
        remainder = float(combination @ gram @ combination)
        if remainder > _LEAST_NEW_SHARE * abs(gram[k, k]):
            basis.append(combination / np.sqrt(remainder))
    return np.array(basis)
