"""What refinement asks of an approximate inverse."""

from typing import Protocol

from magscale.arrays import Floats
from magscale.operators.system import System


class Preconditioner(Protocol):
    """Approximates the inverse of a system's matrix. Only speed depends on how well.

    `closest` is the least distance that the products have reported so far.
    """

    def prepare(self, system: System, closest: float) -> None:
        """Get ready for `system`."""

    def apply(self, vectors: Floats) -> Floats:
        """The approximate inverse times rows of n, in a new array."""

    def gain(self) -> Floats:
        """About the inverse's diagonal: how much each weight magnifies noise in the residual."""

    def strengthen(self, system: System, closest: float, time_left: float) -> bool:
        """Steps are slow, so change to a better inverse if there is one. Returns whether it did.

        `time_left` is that of the steps to come, where 1 pays for landmarks. It is 0 if the gain of
        single weights is needed.
        """

    def twin(self) -> "Preconditioner":
        """Another one for the same space, which can be prepared for another system meanwhile."""
