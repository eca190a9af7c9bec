"""Diversity profiles, which are diversities against their order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from magscale.arrays import Floats
from magscale.present.style import COLOURS, Axes, colour, draw_legend

_MOST_NAMED, _MOST_TICKS = 10, 9
_COMMUNITY_COLOURS = len(COLOURS) - 1  # the last is black, as the whole is


def draw_profiles(axes: Mapping[str, Axes], table: Any, names: Sequence[str] = ()) -> None:
    """Draw each column of `table` that `axes` names against the column "order".

    The table has the rows of the whole, and then those of each community in `names`.
    """
    orders = np.asarray(table["order"]).reshape(1 + len(names), -1)[0]
    distinct, rising = np.unique(orders, return_index=True)
    dots = "." if len(distinct) <= _MOST_TICKS else ""
    too_many = len(names) > _MOST_NAMED
    for measure, ax in axes.items():
        places = _place_orders(ax, distinct)
        overall, *each = np.asarray(table[measure]).reshape(-1, len(orders))[:, rising]
        lines = []
        for index, values in enumerate(each):
            lines += ax.plot(places, values, marker=dots, **_community_style(index, too_many))
        whole: dict[str, Any] = {"color": "black", "ls": "--"} if names else {"color": colour(0)}
        lines += ax.plot(places, overall, marker=dots, linewidth=2, **whole)
        ax.set(xlabel="order q", ylabel=measure.replace("_", " "))
    if too_many:
        lines, names = lines[-2:], [f"{len(names):,} communities"]
    if names:
        draw_legend(ax, lines, [*names, "overall"], beside=len(axes) > 1)


def _community_style(index: int, too_many: bool) -> dict[str, Any]:
    if too_many:
        return {"color": "0.65", "linewidth": 0.6, "markersize": 2}
    repeat, place = divmod(index, _COMMUNITY_COLOURS)
    return {"color": colour(place), "linestyle": ":" if repeat else "-"}


def _place_orders(ax: Axes, orders: Floats) -> Floats:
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
