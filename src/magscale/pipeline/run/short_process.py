"""Spare a job's process the work around its task. On small data that is much of its time."""

import atexit
import gc
import sys
from collections.abc import Iterable
from pathlib import Path

# Other formats can hold times in nanoseconds, which Arrow gives to Python only through pandas.
_PLAIN_SUFFIXES = (".csv", ".tsv", ".txt", ".npy")


def exit_quickly() -> None:
    """Skip the last search for garbage among the objects of SciPy, Arrow and Matplotlib."""
    atexit.register(gc.freeze)


def do_without_pandas(inputs: Iterable[str] = ()) -> None:
    """Arrow would import pandas for its first array, only to see that it is no pandas object.

    `inputs` are the user's files whose labels the process handles.
    """
    if all(Path(file).suffix.lower() in _PLAIN_SUFFIXES for file in inputs):
        sys.meta_path.insert(0, _NoPandas())


class _NoPandas:
    """None in `sys.modules` would not do, since Arrow's compiled code takes it for the module."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("This process does without pandas.", name=name)
