"""Limits the BLAS's threads for the length of a call."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_own_limits: dict[int, list[list[int]]] = {}  # for each thread, its nested limits
_found: list[int] = []  # what the libraries had before the first of the running calls


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The limit is the whole process's, and threadpoolctl lets only one thread at a time set it.

    So each thread, and not only the last one, ends by restoring what the first one found.
    """
    thread = threading.get_ident()
    with _lock:
        if not _own_limits:
            _found[:] = [library.num_threads for library in _libraries()]
        limits = _own_limits.setdefault(thread, [])
        limits.append([count] * len(_found))
        _set(limits[-1])
    try:
        yield
    finally:
        with _lock:
            limits.pop()
            _set(limits[-1] if limits else _found)
            if not limits:
                del _own_limits[thread]


def _set(counts: list[int]) -> None:
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)
