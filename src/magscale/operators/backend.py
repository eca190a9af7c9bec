"""Where products are computed, and the interface through which MPI ranks share them."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Self, TypeVar, TypeVarTuple

from numpy.typing import NDArray

from magscale import machine
from magscale.arrays import Floats
from magscale.geometry import FiniteSpace
from magscale.operators.memory import MemoryBudget

DEVICES = ("cpu", "cuda")

Arguments = TypeVarTuple("Arguments")
Built = TypeVar("Built")


@dataclass(frozen=True)
class Rank:
    """One process's part in a call: the `index`-th of `count`, and the `on_node`-th on its node."""

    threads: int
    index: int = 0
    count: int = 1
    on_node: int = 0

    @property
    def share(self) -> tuple[int, int]:
        return self.index, self.count


@dataclass(frozen=True, eq=False)
class Partial:
    """What one rank computed. Over all ranks, `values` add up, `closest` is the least and `bound`
    the greatest."""

    values: NDArray[Any]
    closest: float = math.inf
    bound: Floats | float = 0.0


class Backend:
    """The back end for a single process. `MpiBackend` extends it to several."""

    ranks = 1
    node_ranks = 1

    def __init__(self, threads: int, device: str = "cpu", memory: int | None = None) -> None:
        self.threads = threads
        self.device = device
        self.memory = MemoryBudget(memory, machine.available_memory)

    def with_memory(self, memory: MemoryBudget) -> Self:
        other = copy.copy(self)
        other.memory = memory
        return other

    def on_cpu(self) -> Self:
        """The same ranks, without their GPUs."""
        other = copy.copy(self)
        other.device = "cpu"
        return other

    def local(self) -> "Backend":
        """This process's own cores, with the same budget."""
        return Backend(self.threads).with_memory(self.memory)

    def build(self, kind: Callable[[Rank, *Arguments], Built], *arguments: *Arguments) -> Built:
        """Build an object on every rank, and return one that stands for them all.

        Use only its methods, with no keywords. Each must return a `Partial` or None, and change no
        argument.
        """
        return kind(Rank(self.threads), *arguments)

    def cached(self, space: FiniteSpace, name: Hashable, build: Callable[[], Built]) -> Built:
        """What `build` makes on this back end, kept with the space for as long as it is valid."""
        return space.cached(name, build, settings=(self.threads, self.device))
