"""What `select` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from magscale.api.checks.labels import Labels
from magscale.api.results.plotting import points_of
from magscale.api.results.stats import Stats
from magscale.api.results.summaries import DataFrame, frame, span, summary
from magscale.arrays import Floats, Indices
from magscale.present.points import draw_subset
from magscale.present.style import Axes, plot_on

_ROWS_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Selection:
    """A diverse subset of the rows, as `select` returns it.

    Attributes:
        scale: The scale at which the rows were chosen. Pass it to later calls
            whose magnitudes you want to compare with this one.
        rows: The numbers of the chosen rows, from 0, with the kept ones first.
        weights: The weighting of the chosen rows alone, in the same order.
        magnitude: The sum of those weights: the subset's effective number of
            points.
        residual: The residual `max(abs(1 - Z w))` on the subset.
        stats: The `Stats` of the call.
        labels: The labels of the chosen rows, or None if the data had none.

    Example:
        >>> import magscale
        >>> import pandas as pd
        >>> X = pd.DataFrame({"x": [0, 1, 9]}, index=["a", "b", "c"])
        >>> chosen = magscale.select(X, 2, scale=1.0)
        >>> chosen.rows, list(chosen.labels)
        (array([0, 2]), ['a', 'c'])
    """

    __module__ = "magscale"

    scale: float
    rows: Indices
    weights: Floats
    magnitude: float
    residual: float
    stats: Stats
    labels: Labels | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        rows = ", ".join(map(str, self.rows[:_ROWS_SHOWN]))
        more = len(self.rows) - _ROWS_SHOWN
        return summary(
            self,
            rows=f"{rows}{f' and {more:,} more' if more > 0 else ''} (counted from 0)",
            scale=f"{self.scale:.10g}",
            magnitude=f"{self.magnitude:.10g}",
            weights=span(self.weights),
            residual=f"{self.residual:.1e}",
        )

    def to_frame(self) -> DataFrame:
        """Put the chosen rows in a table.

        Returns:
            A pandas DataFrame with the columns `row` and `weight`, for the
            chosen rows only. Its index holds their labels, if they have any.

        Example:
            >>> import magscale
            >>> magscale.select([[0], [1], [3]], 2, 1.0).to_frame().round(3)
               row  weight
            0    0   0.953
            1    2   0.953
        """
        return frame(self.labels, row=self.rows, weight=self.weights)

    def plot(self, X: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Draw the chosen rows as `Weighting.plot` does, and the others in grey.

        Args:
            X: The whole data that the rows were chosen from, or any other
                coordinates with a row for each of its rows.
            ax: The matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.

        Raises:
            InputError: `X` has no coordinates, or another number of rows.

        Example:
            >>> import magscale
            >>> X = [[0, 0], [1, 0], [0, 2]]
            >>> ax = magscale.select(X, 2).plot(X)
            >>> ax.grid()
        """
        points = points_of(X, self.stats.n)
        return plot_on(ax, lambda ax: draw_subset(ax, points, self.rows, self.weights), self.scale)
