"""The options that every question takes.

A field added here is a flag of every subcommand, and reaches every call of the library. It is a key
of the workflow too, once config.schema.yaml lists it.
"""

from dataclasses import dataclass, field
from typing import Any

from magscale.api.options import DEFAULT_TOL, Options
from magscale.geometry import check_metric


def _option(default: object, metavar: str, text: str) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": text})


@dataclass(frozen=True)
class SharedOptions:
    """Each field is the library's keyword of that name."""

    metric: str = _option(
        "euclidean",
        "NAME",
        "euclidean, cityblock, chord (for embeddings), tanimoto, great_circle or another of "
        "SciPy's. If FILE is a square matrix: precomputed (distances), similarity, or for a graph "
        "shortest_path, resistance or diffusion.",
    )
    solver: str = _option("auto", "NAME", "auto, iterative or dense.")
    tol: float = _option(DEFAULT_TOL, "X", "The largest residual to accept.")
    threads: int | None = _option(None, "N", "By default, the cores allowed.")
    device: str = _option("cpu", "NAME", "cpu, or cuda for a GPU.")
    memory: str | None = _option(
        None, "SIZE", "For caches, such as 8G. By default, a quarter of what is free."
    )
    merge: float | None = _option(None, "DISTANCE", "Rows this close are one point.")

    def check(self) -> None:
        """Raise the library's `InputError` for a bad option, without waiting for the data."""
        check_metric(self.metric)
        Options(**vars(self), progress=None)
