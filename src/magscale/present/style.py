"""What all figures share: their axes, colours, ticks and legends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from magscale.errors import warn
from magscale.present.fonts import make_legible
from magscale.present.text import printable, shortened

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes as Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
else:
    Axes = Any  # for other modules' annotations, since Matplotlib loads only to draw

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^vPX"
_PAGE_INCHES, _DOTS_PER_INCH = 11, 120
_MOST_INSIDE, _MOST_IN_A_COLUMN = 6, 16  # entries of a legend


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def plot_on(ax: Axes | None, draw: Callable[[Axes], object], scale: float | None = None) -> Axes:
    """Draw on the given axes, or on those of a new pyplot figure, under the title of a `scale`."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    draw(ax)
    if scale is not None:
        ax.set_title(f"scale {scale:.6g}")
    if advice := make_legible(ax):
        warn(advice, "fonts")
    return ax


def panels(
    rows: int, columns: int, height: float = 3.8, share_y: bool = False
) -> tuple[Figure, NDArray[Any]]:
    """A figure as wide as a page and its grid of axes, each row `height` inches high."""
    from matplotlib.figure import Figure

    figure = Figure((_PAGE_INCHES, rows * height), dpi=_DOTS_PER_INCH, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharey=share_y)
    for ax in grid.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, grid


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, and enough of them."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def draw_legend(
    ax: Axes, lines: Sequence[Artist], names: Sequence[str], beside: bool = False
) -> None:
    """A legend of users' names, which are no mathematics. A long one stands beside the axes."""
    figure = ax.get_figure(root=True)
    makes_room = figure is not None and figure.get_layout_engine() is not None
    place: dict[str, Any] = {"ncols": 1 + (len(names) - 1) // _MOST_IN_A_COLUMN}
    if makes_room and (beside or len(names) > _MOST_INSIDE):
        place |= {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
    labels = [shortened(printable(name)) for name in names]
    for text in ax.legend(lines, labels, **place).get_texts():
        text.set_parse_math(False)
