"""Diversity profiles, for `Metacommunity.plot` and the report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from magscale.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MOST_NAMED = 10
_MOST_TICKS = 9


def draw_profiles(
    ax: "Axes", orders: Floats, each: Floats, overall: Floats, names: Sequence[str], measure: str
) -> tuple[list["Line2D"], list[str]]:
    """A line for each column of `each`, and a dashed one for the whole. Returns a legend's entries.

    Too many lines to tell apart are all grey.
    """
    orders, rising = np.unique(orders, return_index=True)
    places = _place_orders(ax, orders)
    marker = "." if len(orders) <= _MOST_TICKS else ""
    if len(names) <= MOST_NAMED:
        lines, texts = ax.plot(places, each[rising], marker=marker), list(names)
    else:
        lines = ax.plot(places, each[rising], "-", marker=marker, color="0.65", lw=0.6, ms=2)[:1]
        texts = [f"{len(names):,} communities"]
    lines += ax.plot(places, overall[rising], "--", marker=marker, color="black", linewidth=2)
    ax.set(xlabel="order q", ylabel=measure.replace("_", " "))
    return lines, [*texts, "overall"]


def _place_orders(ax: "Axes", orders: Floats) -> Floats:
    """Where rising orders lie. A few get even steps, and an infinite one stands beyond the rest."""
    if len(orders) <= _MOST_TICKS:
        places = np.arange(len(orders), dtype=np.float64)
        ax.set_xticks(places, [_spelled(order) for order in orders])
        return places
    finite = np.isfinite(orders)
    low, high = orders[finite][[0, -1]]
    places = np.clip(orders, low - (high - low) / 6, high + (high - low) / 6)
    if not finite.all():
        ticks = ax.xaxis.get_major_locator().tick_values(low, high)
        ticks = [tick for tick in ticks if low <= tick <= high]
        ax.set_xticks([*ticks, *places[~finite]], map(_spelled, [*ticks, *orders[~finite]]))
    return places


def _spelled(order: float) -> str:
    return f"{order:g}".replace("inf", "∞")
