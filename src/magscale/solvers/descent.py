"""Block conjugate gradients for a solution and its derivative in the scale."""

from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats

_RECENT_BLOCKS = 2


class NotDefiniteError(ArithmeticError):
    """The matrix has a direction of negative curvature."""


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

    def conjugate(self, directions: Floats) -> Floats:
        """Remove from `directions`, in place, what earlier ones have covered."""
        for block in self._blocks:
            directions -= (directions @ block.products.T) @ block.directions
        return directions

    def advance(self, directions: Floats, products: Floats) -> None:
        """Take the best step, given B and then perhaps B' times the directions."""
        count = len(directions)
        basis = _orthonormalising(directions @ products[:count].T)
        slopes = basis @ products[count:] if len(products) > count else products[:0]
        newest = _Block(basis @ directions, basis @ products[:count], slopes)
        self._blocks.append(newest)
        del self._blocks[1:-_RECENT_BLOCKS]

        step = self._project(newest, 0)
        if len(slopes):
            self.residual[1] -= step @ slopes
        if len(self.solution) == 2:
            for block in self._blocks if len(slopes) else [newest]:
                self._project(block, 1)

    def _project(self, block: _Block, row: int) -> Floats:
        step: Floats = block.directions @ self.residual[row]
        self.solution[row] += step @ block.directions
        self.residual[row] -= step @ block.products
        return step


def _orthonormalising(gram: Floats) -> Floats:
    """Combinations of one or two directions that are orthonormal, given their Gram matrix."""
    if not gram[0, 0] > 0:
        raise NotDefiniteError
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
