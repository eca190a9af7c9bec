"""The interface that iterative refinement needs from a preconditioner."""

from typing import Protocol

from magscale.arrays import Floats
from magscale.operators.system import System


class Preconditioner(Protocol):
    """Approximates the inverse of a system's matrix. A poor one costs time, but never accuracy.

    `closest` is the least distance that the products have reported so far.
    """

    def prepare(self, system: System, closest: float) -> None:
        """Get ready for `system`."""

    def apply(self, vectors: Floats) -> Floats:
        """Multiply each row of `vectors` by the approximate inverse, and return a new array."""

    def gain(self) -> Floats:
        """Estimate the inverse's diagonal: how much each weight amplifies residual errors."""

    def strengthen(self, system: System, closest: float, time_left: float) -> bool:
        """Switch to a better inverse because convergence is slow, and return whether there was one.

        `time_left` is the expected time of the remaining CG steps, in units of the time that
        landmarks take to set up. It is 0 if the caller needs each weight's own gain, which
        rules out landmarks and Taylor terms.
        """

    def for_another_scale(self) -> "Preconditioner":
        """A second preconditioner for this space, to use for another system at the same time."""
