"""The figures behind the results' `plot` methods. matplotlib loads on first use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.space.checks import as_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VECTOR_POINTS = 5000


def draw_functions(
    scales: Floats, magnitudes: Floats, names: Sequence[str], ax: "Axes | None"
) -> "Axes":
    """A line for each row of `magnitudes`, and a legend if there are names."""
    ax = ax or _new_axes()
    order = np.argsort(scales)
    lines = ax.plot(scales[order], magnitudes[:, order].T, marker=".")
    if names:
        for text in ax.legend(lines, names).get_texts():
            text.set_parse_math(False)
    ax.set(xlabel="scale t", ylabel="magnitude")
    return ax


def draw_rows(
    values: Floats, label: str, scale: float, X: ArrayLike | None, ax: "Axes | None"
) -> "Axes":
    """A value for each row: as colours on the points X, or else in falling order."""
    points = None if X is None else as_points(X)
    if points is not None and len(points) != len(values):
        raise InputError(
            f"X has {len(points):,} rows, and the result has {len(values):,}. "
            "Pass the points that it was computed from, or coordinates to draw them at."
        )
    ax = ax or _new_axes()
    ax.set_title(f"scale {scale:.6g}")
    if points is None:
        ax.plot(np.arange(1, len(values) + 1), np.sort(values)[::-1])
        ax.set(xlabel="rank", ylabel=label)
    elif points.shape[1] == 1:
        ax.plot(points[:, 0], values, ".")
        ax.set(xlabel=_column_names(X, 1)[0], ylabel=label)
    elif points.shape[1] == 2:
        _scatter(ax, points, values, label, _column_names(X, 2))
    else:
        names = ["first principal axis", "second principal axis"]
        _scatter(ax, _principal_plane(points), values, label, names)
    ax.xaxis.label.set_parse_math(False)
    ax.yaxis.label.set_parse_math(False)
    return ax


def _scatter(ax: "Axes", plane: Floats, values: Floats, label: str, names: list[str]) -> None:
    size = float(np.clip(20_000 / len(values), 2, 30))
    rasterized = len(values) > _MOST_VECTOR_POINTS
    x, y = plane[values == 0].T
    ax.scatter(x, y, s=size, color="lightgrey", linewidths=0, rasterized=rasterized)
    heaviest_last = np.argsort(values)
    shown = heaviest_last[values[heaviest_last] != 0]
    x, y = plane[shown].T
    dots = ax.scatter(x, y, s=size, c=values[shown], linewidths=0, rasterized=rasterized)
    ax.figure.colorbar(dots, ax=ax, label=label)
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set_aspect("equal", adjustable="datalim")


def _principal_plane(points: Floats) -> Floats:
    sample = points[:: max(1, len(points) // 1000)]
    centre = sample.mean(axis=0)
    axes = np.zeros((2, points.shape[1]))  # a single point has only one axis
    axes[: len(sample)] = np.linalg.svd(sample - centre, full_matrices=False).Vh[:2]
    plane: Floats = (points - centre) @ axes.T
    return plane


def _column_names(X: object, count: int) -> list[str]:
    return [str(name) for name in getattr(X, "columns", (f"column {k}" for k in range(count)))]


def _new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]
