"""Where products are computed, and the terms on which several processes split them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from numpy.typing import NDArray

DEVICES = ("cpu", "cuda")

Arguments = ParamSpec("Arguments")
Built = TypeVar("Built")


@dataclass(frozen=True)
class Place:
    """One process's part in a job: the `part`-th of `parts`, and the `node_rank`-th on its node."""

    threads: int
    part: int = 0
    parts: int = 1
    node_rank: int = 0

    @property
    def share(self) -> tuple[int, int]:
        return self.part, self.parts


@dataclass(frozen=True, eq=False)
class Partial:
    """What one place computed. Over all places, `values` and `pairs` add up to the whole."""

    values: NDArray[Any]
    pairs: int = 0
    closest: float = math.inf
    bound: float = 0.0


class Hardware:
    """This process alone."""

    ranks = 1
    node_ranks = 1

    def __init__(self, device: str = "cpu") -> None:
        self.device = device

    def build(
        self,
        kind: Callable[Concatenate[Place, Arguments], Built],
        threads: int,
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Built:
        """An object that acts as one, however many places hold a part of it.

        Use only its methods. Each must return a `Partial` or None, and change no argument.
        """
        return kind(Place(threads), *arguments, **keywords)
