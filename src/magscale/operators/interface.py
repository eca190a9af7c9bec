"""What a solver may ask of an operator."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from magscale.arrays import Floats


@dataclass(frozen=True)
class Kernel:
    """The similarity `exp(-t d)`, or the saturation `(1 - exp(-t d)) / t`, which is `d` at 0."""

    scale: float
    saturation: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """One fixed, symmetric matrix that stands for a kernel.

    `multiply(vectors, slopes)` takes one or two rows of n and returns their products. With
    `slopes`, their products with the kernel's derivative in t follow. `bound` limits what
    skipping leaves out of any entry, for a vector within the `sizes` that were planned for.
    """

    multiply: Callable[[Floats, bool], Floats]
    single: bool
    bound: float = 0.0


class Operator(ABC):
    """Multiplies by the kernel matrix, and counts its products."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.float32_products = 0
        self.float64_products = 0
        self.closest = float("inf")
        """The least distance met in any product so far, or a lower bound on it."""

    @abstractmethod
    def plan(
        self,
        kernel: Kernel,
        *,
        single: bool = False,
        slack: float = 0.0,
        sizes: Floats | None = None,
    ) -> Plan:
        """Prepare products with `kernel`.

        The operator may use float32 if `single` allows it, and may leave up to `slack` out of
        each entry for vectors no larger than `sizes`.
        """

    def _count(self, single: bool) -> None:
        if single:
            self.float32_products += 1
        else:
            self.float64_products += 1
