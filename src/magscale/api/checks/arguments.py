"""Checks of the arguments that are lists of numbers."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from magscale.api.options import as_number
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.checks.containers import unwrap
from magscale.messages import Option, Position

DEFAULT_STEPS = 30
MOST_STEPS = 1_000_000


def as_list(values: ArrayLike, name: str, check: Callable[[object, str], float]) -> Floats:
    """One number or several, each passed by `check`, as a new flat array."""
    array = as_floats(values, name)
    if array.ndim > 1 or array.size == 0:
        raise InputError(
            f"{name} must be a number or a flat list of numbers, not of shape {array.shape}."
        )
    if array.ndim == 0:
        return np.array([check(unwrap(values, name), name)])
    return np.array([check(value, f"{name}[{k}]") for k, value in enumerate(array.tolist())])


def as_order(value: object, name: str) -> float:
    """`value` as an order of diversity."""
    order = as_number(value, name)
    if order < 0:
        raise InputError(f"{name} must lie between 0 and infinity, not {order}.")
    return order


def as_steps(value: object) -> int:
    """`value` as the number of scales in a grid."""
    if not (isinstance(value, Integral) and 2 <= int(value) <= MOST_STEPS):
        fault = f" must be a whole number from 2 to {MOST_STEPS:,}, not {value!r}."
        raise InputError([Option("steps"), fault])
    return int(value)


def as_distribution(p: ArrayLike | None, rows: int) -> Floats:
    """Counts or shares, one for each row, scaled to sum to 1. None stands for equal shares."""
    counts = np.ones(rows) if p is None else as_floats(p, "p")
    if counts.shape != (rows,):
        raise InputError(
            f"p must have one entry for each of the {rows:,} rows of X, not shape {counts.shape}."
        )
    unusable = np.flatnonzero(~(np.isfinite(counts) & (counts >= 0)))
    if len(unusable):
        row = unusable[0]
        raise InputError(
            [f"p has {counts[row]} in ", Position(row), ". Pass finite counts of 0 or more."],
            kind="not a count",
        )
    if not counts.any():
        raise InputError("p is 0 in every row. Give at least one row a positive count.")
    shares: Floats = counts / counts.max()  # the sum cannot overflow
    return shares / float(shares.sum())
