"""The keyword options that every question takes, and checks of numeric arguments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

from magscale.api.results import Step
from magscale.errors import InputError
from magscale.machine import parse_size
from magscale.operators.backend import DEVICES
from magscale.solvers import SOLVERS

Progress = Callable[[Step], object] | bool | None
Communicator: TypeAlias = Any  # mpi4py's, which is optional
Memory = int | float | str | None

DEFAULT_TOL = 1e-10
MOST_THREADS = 4096


@dataclass(frozen=True)
class Options:
    """Checked on construction, before any work."""

    metric: str
    solver: str
    tol: float
    threads: int | None
    progress: Progress
    device: str = "cpu"
    comm: Communicator = None
    memory: Memory = None
    merge: float | None = None

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}.")
        if self.device not in DEVICES:
            raise InputError(f"device must be one of {', '.join(DEVICES)}, not {self.device!r}.")
        if not 0 < as_number(self.tol, "tol") < 1:
            raise InputError(f"tol must lie between 0 and 1, not {self.tol}.")
        if self.threads is not None and not (
            isinstance(self.threads, Integral) and 1 <= int(self.threads) <= MOST_THREADS
        ):
            raise InputError(
                f"threads must be a whole number from 1 to {MOST_THREADS}, not {self.threads!r}."
            )
        if not (self.progress in (None, True, False) or callable(self.progress)):
            raise InputError(f"progress must be True, False or a function, not {self.progress!r}.")
        if self.memory is not None:
            parse_size(self.memory)
        if self.merge is not None:
            as_scale(self.merge, "merge")


def as_number(value: object, name: str) -> float:
    """`value` as a float that is not NaN."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r:.40}.")
    return float(value)


def as_scale(value: object, name: str = "scale") -> float:
    """`value` as a finite scale of 0 or more."""
    scale = as_number(value, name)
    if not 0 <= scale < math.inf:
        raise InputError(f"{name} must be finite and not negative, not {scale}.")
    return scale + 0.0
