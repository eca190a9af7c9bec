"""The figures behind the results' `plot` methods and the report. matplotlib loads on first use."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from magscale.api.space import Data, column_names, coordinates_of
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_points
from magscale.present.fonts import fit_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MOST_VECTOR_POINTS = 5000
_NARROW_ROWS, _WIDE_ROWS = 50_000, 2_000  # the most that principal axes are fitted to


def draw_functions(
    scales: Floats,
    magnitudes: Floats,
    names: Sequence[str],
    ax: "Axes | None",
    deviations: Floats | None = None,
) -> "Axes":
    """A line for each row of `magnitudes`, a band for its `deviations`, and a legend of names."""
    ax = ax or _new_axes()
    order = np.argsort(scales)
    lines = ax.plot(scales[order], magnitudes[:, order].T, marker=".")
    if deviations is not None:
        for line, widths in zip(lines, deviations[:, order], strict=True):
            draw_band(ax, line, widths)
    if names:
        draw_legend(ax, lines, names)
    ax.set(xlabel="scale t", ylabel="magnitude")
    return ax


def set_verdict_axes(ax: "Axes", curves: Mapping[str, Any]) -> "Axes":
    """Logarithmic axes, where a factor looks the same everywhere, that name the curves' limits."""
    from matplotlib.ticker import LogLocator, NullFormatter

    left_out, estimated = curves["left_out_to"], curves["estimated_to"]
    limits = [f"left out up to t = {left_out:.3g}"] if left_out else []
    limits += [f"estimated up to t = {estimated:.3g}"] if estimated > left_out else []
    label = f"scale t ({'; '.join(limits)})" if limits else "scale t"
    ax.set(xscale="log", yscale="log", xlabel=label)
    # A band can reach below 0, which would stretch the axis without end.
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0.8))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ax.get_ylim()[1] < 1e4 else (1,)))
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter(NullFormatter())
    return ax


def draw_legend(ax: "Axes", lines: Sequence["Line2D"], names: Sequence[str]) -> None:
    """A legend that shows the user's names as they are, in any script."""
    for text in ax.legend(lines, names).get_texts():
        text.set_parse_math(False)
    fit_fonts(ax)


def draw_band(ax: "Axes", line: "Line2D", widths: Floats) -> None:
    """Shade `widths` above and below a line, unless they are all 0."""
    if widths.any():
        x, y = np.asarray(line.get_xydata()).T
        ax.fill_between(x, y - widths, y + widths, color=line.get_color(), alpha=0.25, linewidth=0)


def draw_rows(
    values: Floats, label: str, scale: float, X: Data | None, ax: "Axes | None"
) -> "Axes":
    """A value for each row: as colours on the points X, or else in falling order."""
    points = None if X is None else as_points(coordinates_of(X))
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
        ax.set(xlabel=_axis_names(X, 1)[0], ylabel=label)
    else:
        flat = points.shape[1] == 2
        plane, names = (points, _axis_names(X, 2)) if flat else principal_plane(points)
        heaviest_last = np.argsort(values)
        scatter(ax, plane[heaviest_last], values[heaviest_last], label, names)
        ax.set_aspect("equal", adjustable="datalim")
    ax.xaxis.label.set_parse_math(False)
    ax.yaxis.label.set_parse_math(False)
    fit_fonts(ax)
    return ax


def scatter(
    ax: "Axes",
    plane: Floats,
    values: Floats,
    label: str,
    names: list[str],
    used: NDArray[np.bool_] | None = None,
) -> None:
    """Points in the order given, coloured by their value, over the others in grey.

    By default the coloured ones, `used`, are those whose value is not 0.
    """
    used = values != 0 if used is None else used
    x, y = plane.T
    style: dict[str, Any] = {"linewidths": 0, "rasterized": len(values) > _MOST_VECTOR_POINTS}
    # Equal values would otherwise be coloured by their rounding errors.
    least = min(0, values.min()) if np.ptp(values) < 1e-6 * values.max() else values.min()
    ax.scatter(x[~used], y[~used], s=dot_size(len(values)), color="0.8", **style)
    dots = ax.scatter(x[used], y[used], dot_size(used.sum()), values[used], vmin=least, **style)
    ax.figure.colorbar(dots, ax=ax, label=label)
    ax.set(xlabel=names[0], ylabel=names[1])


def principal_plane(points: Floats) -> tuple[Floats, list[str]]:
    """The points on their first two principal axes, and the names of those."""
    centred = points - points.mean(axis=0)
    sample = centred[:: 1 + len(points) // (_WIDE_ROWS if points.shape[1] > 128 else _NARROW_ROWS)]
    _, spreads, directions = np.linalg.svd(sample, full_matrices=False)
    if spreads[0] == 0:
        return centred[:, :2], ["principal axis 1", "principal axis 2"]
    shares = (spreads / spreads[0]) ** 2
    shares /= shares.sum()
    names = [f"principal axis {i + 1} ({shares[i]:.0%} of variance)" for i in range(2)]
    # An axis has no sign of its own, and the figures of one data set should not be mirror images.
    signs = np.sign(directions[[0, 1], np.abs(directions[:2]).argmax(axis=1)])
    return centred @ directions[:2].T * signs, names


def dot_size(count: int) -> float:
    return float(np.clip(20_000 / max(count, 1), 2.5, 45))


def _axis_names(X: Data | None, count: int) -> list[str]:
    names = None if X is None else column_names(X)
    if names is None or len(names) != count:
        return [f"column {k} (from 0)" for k in range(count)]
    return [str(name) for name in names]


def _new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]
