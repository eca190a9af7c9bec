"""The layout that all the studies' figures share."""

from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray


def panels(rows: int, columns: int, height: float = 3.8) -> tuple[Figure, NDArray[Any]]:
    """A figure of a page's width and its grid of axes, each row `height` inches high."""
    figure = Figure(figsize=(11, rows * height), dpi=130, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes
