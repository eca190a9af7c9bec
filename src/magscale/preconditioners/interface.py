"""What refinement asks of an approximate inverse."""

from typing import Protocol

from magscale.arrays import Floats
from magscale.operators.system import System


class Preconditioner(Protocol):
    """Approximates the inverse of a system's matrix. Only speed depends on how well."""

    def prepare(self, system: System) -> None:
        """Get ready for `system`."""

    def apply(self, vectors: Floats) -> Floats:
        """New rows: the approximate inverse times one or two rows of n."""

    def gain(self) -> Floats:
        """About the inverse's diagonal: how much each weight magnifies noise in the residual."""

    def strengthen(self) -> bool:
        """Spend more for a better inverse from the next `prepare` on, if there is one to be had."""
