"""Products whose tiles and rows are shared out over MPI ranks."""

from collections.abc import Callable, Hashable
from typing import Any, cast
from weakref import WeakKeyDictionary

from magscale.geometry import FiniteSpace
from magscale.operators.backend import Arguments, Backend, Built, Rank
from magscale.operators.collective import Leader
from magscale.operators.memory import MemoryBudget


class MpiBackend(Backend):
    """Rank 0's view of all the ranks. Without `threads`, each uses the cores that fall to it."""

    def __init__(
        self, leader: Leader, threads: int | None, device: str, memory: int | None
    ) -> None:
        super().__init__(threads or leader.rank.threads, device)
        free = leader.free_memory
        self.memory = MemoryBudget(memory, lambda: free)
        self.ranks = leader.rank.count
        self.node_ranks = leader.node_ranks
        self._leader = leader
        self._threads_asked = threads
        self._built: WeakKeyDictionary[FiniteSpace, dict[Hashable, Any]] = WeakKeyDictionary()

    def build(self, kind: Callable[[Rank, *Arguments], Built], *arguments: *Arguments) -> Built:
        handle = self._leader.build(kind, self._threads_asked, *arguments)
        return cast(Built, _OnEveryRank(self._leader, handle))

    def cached(self, space: FiniteSpace, name: Hashable, build: Callable[[], Built]) -> Built:
        # The other ranks drop their parts when the call ends, so these objects are cached here and
        # not with the space.
        built = self._built.setdefault(space, {})
        if name not in built:
            built[name] = build()
        return cast(Built, built[name])


class _OnEveryRank:
    """Calls a method on each rank's part of an object, and combines what they return."""

    def __init__(self, leader: Leader, handle: int) -> None:
        self._leader = leader
        self._handle = handle

    def __getattr__(self, method: str) -> Any:
        # Unlike a partial, this holds `self`, so the parts are not released before the call.
        def call(*arguments: Any) -> Any:
            return self._leader.call(self._handle, method, *arguments)

        return call

    def __del__(self) -> None:
        self._leader.release(self._handle)
