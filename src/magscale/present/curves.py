"""Whatever is drawn against the scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from magscale.arrays import Floats
from magscale.present.style import COLOURS, Axes, colour, draw_legend, log_ticks, marker
from magscale.present.text import counted, shortened

if TYPE_CHECKING:
    from matplotlib.lines import Line2D


def draw_curve(ax: Axes, scales: Floats, values: Floats, label: str) -> Line2D:
    """One line, in another style than those that the axes already have."""
    order, index = np.argsort(scales), len(ax.lines)
    shape = marker(index // len(COLOURS))
    (line,) = ax.plot(scales[order], values[order], color=colour(index), marker=shape, markersize=3)
    ax.set(xlabel="scale t", ylabel=label)
    return line


def draw_comparison(
    ax: Axes,
    names: Sequence[str],
    scales: Floats,
    magnitudes: ArrayLike,
    deviations: ArrayLike = 0,
    wide: Mapping[str, Any] | None = None,
) -> None:
    """A named line for each row of `magnitudes`, in a band of its `deviations`.

    The `wide` curves of a verdict take the place of all three arrays, if there are any.
    """
    if wide:
        scales = np.asarray(wide["scales"])
        magnitudes, deviations = wide["magnitudes"], wide["deviations"]
    lines, order = [], np.argsort(scales)
    for heights, widths in zip(*np.broadcast_arrays(magnitudes, deviations), strict=True):
        lines.append(draw_curve(ax, scales, heights, "magnitude"))
        if widths.any():
            band = (heights - widths)[order], (heights + widths)[order]
            ax.fill_between(scales[order], *band, color=lines[-1].get_color(), alpha=0.25, lw=0)
    draw_legend(ax, lines, [shortened(name, keep_end=True) for name in names])
    if wide:
        _set_verdict_axes(ax, wide["left_out_to"], wide["estimated_to"])


def _set_verdict_axes(ax: Axes, left_out: float, estimated: float) -> None:
    """Logarithmic axes, where a factor looks the same everywhere, that name the curves' limits."""
    limits = [f"left out up to t = {left_out:.3g}"] if left_out else []
    limits += [f"estimated up to t = {estimated:.3g}"] if estimated > left_out else []
    label = f"scale t ({'; '.join(limits)})" if limits else "scale t"
    ax.set(xscale="log", yscale="log", xlabel=label)
    # A band can reach below 0, which would stretch the axis without end.
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0.8))
    log_ticks(ax.xaxis)
    log_ticks(ax.yaxis)


def draw_searches(ax: Axes, searches: Mapping[str, tuple[Floats, Floats]], cutoff: float) -> None:
    """For each solver's search for the cutoff, the scales that it tried and the least weights."""
    ax.axhline(0, color="0.6", linewidth=0.8)
    for index, (solver, (scales, least)) in enumerate(searches.items()):
        order = np.argsort(scales)
        ax.plot(
            scales[order],
            least[order],
            marker=marker(index),
            markersize=5,
            markerfacecolor="none" if index else colour(index),
            linewidth=1,
            color=colour(index),
            label=f"{solver}, {counted(len(scales), 'scale')}",
        )
    ax.axvline(cutoff, color="0.3", linestyle=":", label=f"cutoff, t = {cutoff:.6g}")
    _fit_scales(ax, np.concatenate([[cutoff], *(scales for scales, _ in searches.values())]))
    ax.set(xlabel="scale t", ylabel="least weight, min w")
    ax.legend(edgecolor="none", framealpha=0.9, fontsize="small")


def _fit_scales(ax: Axes, scales: Floats) -> None:
    """A logarithmic axis if the scales span a wide range. The first stays in view if it is 0."""
    positive = scales[scales > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        if scales[0] > 0:
            ax.set_xscale("log", nonpositive="mask")
            log_ticks(ax.xaxis)
        else:
            unit = 10 ** np.floor(np.log10(positive.min()))
            ax.set_xscale("symlog", linthresh=unit)
            ax.set_xlim(left=-unit / 4)
