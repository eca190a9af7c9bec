"""What a space keeps from one call to the next, and the lock that guards it."""

import os
import threading
from collections.abc import Hashable
from typing import Any
from weakref import WeakSet


class Caches:
    """Whatever shares the entries shares their lock."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.entries: dict[Hashable, tuple[object, Any]] = {}
        self._memory: int | None = None
        _living.add(self)

    def use_budget(self, memory: int | None) -> None:
        """Drop what was kept under another budget. It may exceed this one, and round otherwise."""
        if memory != self._memory:
            self.entries.clear()
            self._memory = memory

    def recover(self) -> None:
        """In a forked child, drop what a thread that no longer exists may have left half made."""
        if self.lock.acquire(blocking=False):
            self.lock.release()
        else:
            self.lock, self.entries = threading.RLock(), {}


_living: WeakSet[Caches] = WeakSet()


def _recover_all() -> None:
    for caches in _living:
        caches.recover()


os.register_at_fork(after_in_child=_recover_all)
