"""Products whose tiles and rows are shared out over MPI ranks."""

from collections.abc import Callable
from typing import Any, Concatenate, cast

from magscale.operators.backend import Arguments, Built, Hardware, Place
from magscale.operators.collective import Leader


class MpiHardware(Hardware):
    """Rank 0's view of all the ranks. Without `threads`, each uses the cores that fall to it."""

    def __init__(self, leader: Leader, device: str, threads: int | None) -> None:
        super().__init__(device)
        self.ranks = leader.place.parts
        self.node_ranks = leader.node_ranks
        self._leader = leader
        self._threads = threads

    def build(
        self,
        kind: Callable[Concatenate[Place, Arguments], Built],
        threads: int,
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Built:
        handle = self._leader.build(kind, self._threads, arguments, keywords)
        return cast(Built, _OnEveryRank(self._leader, handle))


class _OnEveryRank:
    """Calls a method on each rank's part of an object, and combines what they return."""

    def __init__(self, leader: Leader, handle: int) -> None:
        self._leader = leader
        self._handle = handle

    def __getattr__(self, method: str) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            return self._leader.call(self._handle, method, *arguments, **keywords)

        return call

    def __del__(self) -> None:
        self._leader.release(self._handle)
