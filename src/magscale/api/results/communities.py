"""What `metacommunity` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from magscale.algorithms.partition import MEASURES
from magscale.api.results.summaries import DataFrame, frame
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.present.profiles import draw_profiles
from magscale.present.style import Axes, plot_on
from magscale.present.text import counted

_ORDERS_SHOWN = 7


@dataclass(frozen=True, eq=False)
class Metacommunity:
    """The diversity of several communities, as `metacommunity` returns it.

    The measures are "alpha", "beta", "gamma", "rho", "normalized_alpha",
    "normalized_beta" and "normalized_rho". `metacommunity` defines them.

    Attributes:
        scale: The scale `t` in `Z = exp(-t * d)`.
        orders: An array of the orders, as they were given.
        names: The name of each community: the columns of a DataFrame of
            counts, or else 0, 1, 2 and so on.
        shares: Each community's share of all the counts.
        communities: A dict from each measure to an array of shape
            (orders, communities).
        overall: A dict from each measure to its value for the whole, as an
            array with an entry for each order.

    Example:
        >>> import magscale
        >>> X, counts = [[0], [50], [100]], [[1, 0], [1, 0], [0, 2]]
        >>> result = magscale.metacommunity(X, counts, 1.0, [0, 2])
        >>> result.names, result.shares
        ((0, 1), array([0.5, 0.5]))
        >>> result.overall["gamma"].round(3)
        array([3.   , 2.667])
    """

    __module__ = "magscale"

    scale: float
    orders: Floats
    names: tuple[Hashable, ...]
    shares: Floats
    communities: dict[str, Floats]
    overall: dict[str, Floats]

    def __repr__(self) -> str:
        size = counted(len(self.names), "community", "communities")
        lines = [f"Metacommunity of {size} at scale {self.scale:.10g}, overall"]
        for name, values in {"order": self.orders, **self.overall}.items():
            cells = "".join(f" {value:>10.6g}" for value in values[:_ORDERS_SHOWN])
            lines.append(f"  {name:<16}{cells}")
        if (more := len(self.orders) - _ORDERS_SHOWN) > 0:
            lines.append(f"  and {counted(more, 'more order')}")
        return "\n".join(lines)

    def to_frame(self) -> DataFrame:
        """Put every measure in a table.

        Returns:
            A pandas DataFrame with a row for each community and order. Its
            columns are `level`, `community`, `share`, `order` and the
            measures. The whole comes first, with the level "overall" and no
            community. The other rows have the level "community".

        Example:
            >>> import magscale
            >>> X, counts = [[0], [50], [100]], [[1, 0], [1, 0], [0, 2]]
            >>> table = magscale.metacommunity(X, counts, 1.0, 0).to_frame()
            >>> table[["level", "share", "normalized_alpha"]].round(3)
                   level  share  normalized_alpha
            0    overall    1.0               1.5
            1  community    0.5               2.0
            2  community    0.5               1.0
        """
        return frame(**measure_columns(self))

    def plot(self, measure: str = "normalized_alpha", ax: Axes | None = None) -> Axes:
        """Draw one measure against the order, for each community and overall.

        Such curves are called diversity profiles. Up to nine orders stand at
        even steps, and more than ten communities are drawn in grey.

        Args:
            measure: The name of the measure to draw.
            ax: The matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.

        Raises:
            InputError: There is no measure of that name.

        Example:
            >>> import magscale
            >>> X, counts = [[0], [50], [100]], [[1, 0], [1, 0], [0, 2]]
            >>> result = magscale.metacommunity(X, counts, 1.0, [0, 1, 2])
            >>> ax = result.plot("gamma")
        """
        if measure not in MEASURES:
            raise InputError(f"measure must be one of {', '.join(MEASURES)}, not {measure!r:.40}.")
        names = [str(name) for name in self.names]
        return plot_on(ax, lambda ax: draw_profiles({measure: ax}, measure_columns(self), names))


def measure_columns(result: Metacommunity) -> dict[str, Any]:
    """The columns of `to_frame`."""
    size, orders = len(result.names), len(result.orders)
    names = np.fromiter([None, *result.names], dtype=object)
    return {
        "level": np.repeat(["overall", "community"], [orders, size * orders]),
        "community": np.repeat(names, orders),
        "share": np.repeat([1.0, *result.shares], orders),
        "order": np.tile(result.orders, 1 + size),
        **{name: np.append(result.overall[name], result.communities[name].T) for name in MEASURES},
    }
