"""What `weighting` and `cutoff` return."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from magscale.api.checks.labels import Labels
from magscale.api.checks.saturation import describe_saturation, is_saturated
from magscale.api.results.plotting import plot_rows
from magscale.api.results.stats import Stats
from magscale.api.results.summaries import TEXT_WIDTH, DataFrame, frame, span, summary
from magscale.arrays import Floats
from magscale.present.style import Axes


@dataclass(frozen=True, eq=False)
class Weighting:
    """The solution of `Z w = 1` at one scale, as `weighting` returns it.

    Attributes:
        scale: The scale `t` in `Z = exp(-t * d)`.
        weights: An array with a weight for each row, in the order of the rows.
            A weight is near 1 for an isolated point, and small or negative for
            a point inside a crowd.
        magnitude: The sum of the weights: the effective number of points.
        residual: The largest entry of `abs(1 - Z w)`, computed in float64, plus
            a bound on any far pairs that were skipped. `Z` is that of the
            distinct points, after copies are merged. It is at most `tol`.
        stats: The `Stats` of the call.
        labels: The labels of the rows, such as the index of a DataFrame, or
            None if the data had none.

    Example:
        Two points at the distance `d` each weigh `1 / (1 + exp(-t * d))`.

        >>> import magscale
        >>> result = magscale.weighting([[0], [1]], scale=1.0)
        >>> result.weights.round(4), round(result.magnitude, 4)
        (array([0.7311, 0.7311]), 1.4621)
    """

    __module__ = "magscale"

    scale: float
    weights: Floats
    magnitude: float
    residual: float
    stats: Stats
    labels: Labels | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return self._summary()

    def _summary(self, **further: str) -> str:
        return summary(
            self,
            scale=f"{self.scale:.10g}",
            magnitude=f"{self.magnitude:.10g}",
            weights=span(self.weights),
            **further,
            residual=f"{self.residual:.1e}",
        )

    def to_frame(self) -> DataFrame:
        """Put the weights in a table.

        Returns:
            A pandas DataFrame with the column `weight`. Its index holds the
            labels of the rows, so that it can be joined to your own table.

        Example:
            >>> import magscale
            >>> import pandas as pd
            >>> X = pd.DataFrame({"x": [0, 1]}, index=["here", "there"])
            >>> magscale.weighting(X, 1.0).to_frame().round(3)
                   weight
            here    0.731
            there   0.731
        """
        return frame(self.labels, weight=self.weights)

    def plot(self, X: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Draw the weight of each row.

        With `X`, the points are coloured by their weight, and are grey
        where it is 0. Points with more than two columns are drawn on their
        first two principal axes. Without `X`, the values are drawn in falling
        order.

        Args:
            X: The data that the result came from, or any other coordinates
                with a row for each of its rows.
            ax: The matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.

        Raises:
            InputError: `X` has no coordinates, or another number of rows.

        Example:
            >>> import magscale
            >>> X = [[0, 0], [1, 0], [0, 2]]
            >>> ax = magscale.weighting(X, 1.0).plot(X)
            >>> ax.figure.savefig("points.png")
        """
        return plot_rows(self.weights, "weight", self.scale, X, ax)


@dataclass(frozen=True, eq=False, repr=False)
class Cutoff(Weighting):
    """The `Weighting` at the cutoff, as `cutoff` returns it.

    Attributes:
        scale: The cutoff: the least scale from which no weight is negative.
        weights: An array with a weight for each row, in the order of the rows.
            None of them is negative.
        magnitude: The sum of the weights. It is the effective number of points
            at this scale, and cannot be compared with one at another scale.
        residual: The largest entry of `abs(1 - Z w)`, as in `Weighting`.
        stats: The `Stats` of the call.
        labels: The labels of the rows, or None if the data had none.
        share_near_one: The share of the distinct points whose weight is within
            0.1 of 1. If it is over a half, the weights say little.
        suggested_scale: In that case, a smaller scale at which `weighting`
            spreads the weights out. There the similarities of a typical point
            to all others sum to 1. It is None otherwise, for under 30 points,
            and if the points are too alike in their distances to be ranked.

    Example:
        Points on a line have a cutoff of 0, where the two ends share all the
        weight.

        >>> import magscale
        >>> result = magscale.cutoff([[0], [1], [5]])
        >>> result.scale, result.weights
        (0.0, array([0.5, 0. , 0.5]))
    """

    __module__ = "magscale"

    share_near_one: float | None = field(default=None, kw_only=True)
    suggested_scale: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        lines = [super().__repr__()]
        if note := saturation_note(self):
            lines += textwrap.wrap(note, TEXT_WIDTH)
        if self.suggested_scale is not None:
            lines.append(f"  magscale.weighting(X, {self.suggested_scale:g})")
        return "\n".join(lines)

    @property
    def distribution(self) -> Floats:
        """The most diverse distribution, which is `weights / magnitude`."""
        return self.weights / self.magnitude

    def to_frame(self) -> DataFrame:
        """Put the weights and the distribution in a table.

        Returns:
            A pandas DataFrame with the columns `weight` and `probability`. Its
            index holds the labels of the rows.

        Example:
            >>> import magscale
            >>> magscale.cutoff([[0], [1], [5]]).to_frame()
               weight  probability
            0     0.5          0.5
            1     0.0          0.0
            2     0.5          0.5
        """
        return frame(self.labels, weight=self.weights, probability=self.distribution)


def saturation_note(found: Cutoff) -> str | None:
    """What to tell the user if most weights are close to 1."""
    share = found.share_near_one
    if share is None or not is_saturated(share, found.stats.distinct, found.scale):
        return None
    return describe_saturation(share, found.suggested_scale)
