"""Block conjugate gradients for a solution and its derivative in the scale."""

from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats
from magscale.errors import ConvergenceError

# Rounding and a moving right side spoil the short recurrence, so keep what directions fit here.
_MEMORY_VALUES = 400_000


class NotDefiniteError(ConvergenceError):
    """Rounding or skipping has given the matrix a direction of negative curvature."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Directions that are orthonormal under B, and their products with B and with B'."""

    directions: Floats
    products: Floats
    slopes: Floats


class Descent:
    """Solves `B y = 1`, and with two rows also `B y' = -B' y`, from the products it is given.

    The two systems share their directions, and the second one's right side follows `y` as that
    improves. The first block is the caller's guess and is kept for good: it holds the smooth
    modes, which a restart would otherwise have to find again.
    """

    def __init__(self, n: int, rows: int) -> None:
        self.solution = np.zeros((rows, n))
        self.residual = np.zeros((rows, n))
        self.residual[0] = 1
        self._blocks: list[_Block] = []
        self._kept = min(max(_MEMORY_VALUES // n, 2), 16)
        self._step_length = 0.0

    def conjugate(self, directions: Floats) -> Floats:
        """Remove from `directions`, in place, what earlier ones have covered."""
        for block in self._blocks:
            directions -= (directions @ block.products.T) @ block.directions
        return directions

    def advance(self, directions: Floats, products: Floats) -> None:
        """Take the best step, given B and then perhaps B' times the directions."""
        count = len(directions)
        basis = _orthonormalising(directions @ products[:count].T)
        if self._blocks:
            self._step_length = float(directions[0] @ self.residual[0]) * basis[0, 0] ** 2
        slopes = basis @ products[count:] if len(products) > count else products[:0]
        self._blocks.append(_Block(basis @ directions, basis @ products[:count], slopes))
        del self._blocks[1 : -self._kept]

        # Older blocks take up what rounding and the moving right side have put back.
        for block in reversed(self._blocks):
            step = self._project(block, 0)
            if len(block.slopes):
                self.residual[1] -= step @ block.slopes
        if len(self.solution) == 2:
            for block in reversed(self._blocks):
                self._project(block, 1)

    def coast(self, directions: Floats) -> None:
        """End with a step as long as the last one. It needs no product, and leaves `residual`."""
        self.solution += self._step_length * directions

    def _project(self, block: _Block, row: int) -> Floats:
        step: Floats = block.directions @ self.residual[row]
        self.solution[row] += step @ block.directions
        self.residual[row] -= step @ block.products
        return step


def _orthonormalising(gram: Floats) -> Floats:
    """Combinations of one or two directions that are orthonormal, given their Gram matrix."""
    if not gram[0, 0] > 0:
        raise NotDefiniteError(
            "The matrix is singular at this scale, as far as float64 can tell. "
            "Try a larger scale, or pass solver='dense'."
        )
    basis = np.eye(len(gram))
    basis[0] /= np.sqrt(gram[0, 0])
    if len(gram) == 1:
        return basis
    overlap = (gram[0, 1] + gram[1, 0]) / 2 / gram[0, 0]
    remainder = gram[1, 1] - overlap**2 * gram[0, 0]
    # A second direction nearly in line with the first would only magnify their rounding.
    if not remainder > 1e-4 * abs(gram[1, 1]):
        return basis[:1]
    basis[1] = np.array([-overlap, 1]) / np.sqrt(remainder)
    return basis
