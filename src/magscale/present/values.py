"""A value for each point, drawn without the points."""

import numpy as np

from magscale.arrays import Floats
from magscale.present.style import Axes, colour, draw_legend, marker

_MOST_MARKED = 2000


def draw_ranked(ax: Axes, values: Floats, label: str, kept: int = 0) -> None:
    """The values in falling order. The first `kept` are those of rows that the user chose."""
    order = np.argsort(-values, kind="stable")
    ranks, falling, given = np.arange(1, len(values) + 1), values[order], order < kept
    dots = "." if len(values) <= _MOST_MARKED else ""
    ax.plot(ranks, falling, marker=dots, linewidth=1, color=colour(len(ax.lines)))
    if kept:
        squares = ax.plot(ranks[given], falling[given], marker(1), markersize=5, color=colour(1))
        draw_legend(ax, squares, ["kept"])
    # With 0 in view, equal values are not told apart by their rounding errors.
    ax.update_datalim([(1, 0)])
    ax.set(xlabel="rank", ylabel=label)
    ax.locator_params("x", integer=True)


def draw_histogram(ax: Axes, values: Floats, label: str, up_to: float = 0) -> None:
    """How the values are distributed, over a range that holds 0 and `up_to`."""
    span = min(0, values.min()), max(up_to, values.max())
    ax.hist(values, bins=40, range=span, color=colour(0))
    ax.set(xlabel=label, ylabel="points")
    ax.locator_params("y", integer=True)
