"""Limits the BLAS's threads for the length of a call."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits: list[Any] = []


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The limit is the whole process's, so the last of several calls restores the first's find."""
    with _lock:
        _limits.append(_controller().limit(limits=count, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if _limits:
                _limits.pop().restore_original_limits()


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)
