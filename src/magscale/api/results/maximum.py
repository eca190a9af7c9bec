"""What `max_diversity` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from magscale.api.checks.labels import Labels
from magscale.api.results.plotting import plot_rows
from magscale.api.results.stats import Stats
from magscale.api.results.summaries import DataFrame, frame, summary
from magscale.arrays import Floats, Indices
from magscale.present.style import Axes
from magscale.present.text import counted


@dataclass(frozen=True, eq=False)
class MaxDiversity:
    """The most diverse distribution, as `max_diversity` returns it.

    Attributes:
        scale: The scale `t` in `Z = exp(-t * d)`.
        distribution: An array `p` with a probability for each row.
        diversity: The greatest diversity, `1 / (p' Z p)`, which is the same
            for every order. It is 1 at scale 0.
        gap: The largest violation of the conditions for a maximum, over all
            points. It is at most `tol`. No distribution has a diversity above
            `diversity / (1 - 2 * gap)`.
        quadratic_entropy: At scale 0, the greatest mean distance between two
            points drawn at random, `p' d p`. At other scales it is None.
        stats: The `Stats` of the call.
        labels: The labels of the rows, such as the index of a DataFrame, or
            None if the data had none.

    Example:
        >>> import magscale
        >>> result = magscale.max_diversity([[0], [1], [5]], scale=0)
        >>> result.distribution.round(6), result.support
        (array([0.5, 0. , 0.5]), array([0, 2]))
        >>> round(result.quadratic_entropy, 6)
        2.5
    """

    __module__ = "magscale"

    scale: float
    distribution: Floats
    diversity: float
    gap: float
    quadratic_entropy: float | None
    stats: Stats
    labels: Labels | None = field(default=None, kw_only=True)

    @property
    def support(self) -> Indices:
        """The numbers of the rows whose probability is positive, from 0."""
        return np.flatnonzero(self.distribution)

    def __repr__(self) -> str:
        entropy = self.quadratic_entropy
        return summary(
            self,
            scale=f"{self.scale:.10g}",
            diversity=f"{self.diversity:.10g}",
            quadratic_entropy=None if entropy is None else f"{entropy:.10g}",
            support=counted(len(self.support), "row"),
            gap=f"{self.gap:.1e}",
        )

    def to_frame(self) -> DataFrame:
        """Put the distribution in a table.

        Returns:
            A pandas DataFrame with the column `probability`. Its index holds
            the labels of the rows.

        Example:
            >>> import magscale
            >>> magscale.max_diversity([[0], [1], [5]], 0).to_frame()
               probability
            0          0.5
            1          0.0
            2          0.5
        """
        return frame(self.labels, probability=self.distribution)

    def plot(self, X: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Draw the probability of each row, as `Weighting.plot` draws weights.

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
            >>> ax = magscale.max_diversity(X, 1.0).plot(X)
            >>> ax.grid()
        """
        return plot_rows(self.distribution, "probability", self.scale, X, ax)
