"""Spare a job's process the work after its task, which on small data is much of its time."""

import atexit
import gc


def exit_quickly() -> None:
    """Skip the last search for garbage among the objects of SciPy, Arrow and Matplotlib."""
    atexit.register(gc.freeze)
