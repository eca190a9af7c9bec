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
from magscale.messages import Option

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
