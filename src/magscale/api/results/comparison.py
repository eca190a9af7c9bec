"""What `compare` returns."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from magscale.algorithms.curves import Curves, area_under, curves_of, deviations_of
from magscale.algorithms.significance import Batches
from magscale.api.results.function import MagnitudeFunction
from magscale.api.results.summaries import TEXT_WIDTH, DataFrame, frame, points_counted, span
from magscale.arrays import Floats
from magscale.present.curves import draw_comparison
from magscale.present.style import Axes, plot_on
from magscale.present.text import counted
from magscale.present.verdict import Evidence, Verdict, verdict


@dataclass(frozen=True, eq=False)
class Comparison:
    """The magnitude functions of several data sets on one grid of scales.

    `compare` returns it. At one scale, and for one number of rows, the data
    set with the greater magnitude is the more diverse. Printing a
    comparison shows its `verdict`.

    Attributes:
        names: The name of each data set.
        functions: The `MagnitudeFunction` of each. If subsamples were
            drawn, it has their mean magnitudes and their largest residuals.
        subsamples: The magnitudes of every subsample, in an array of shape
            (data sets, repeats, scales), or None if none were drawn. A data
            set with just the sample size is the same in every repeat.
        sizes: The number of rows in each whole data set if subsamples were
            drawn, and otherwise None.

    Example:
        >>> import magscale
        >>> pairs = {"near": [[0], [1]], "far": [[0], [5]]}
        >>> comparison = magscale.compare(pairs, [0, 1, 2])
        >>> comparison.magnitudes.round(2)
        array([[1.  , 1.46, 1.76],
               [1.  , 1.99, 2.  ]])
    """

    __module__ = "magscale"

    names: tuple[str, ...]
    functions: tuple[MagnitudeFunction, ...]
    subsamples: Floats | None = field(default=None, kw_only=True)
    sizes: tuple[int, ...] | None = field(default=None, kw_only=True)
    # The default grid with the scales that were added to it. None if the scales were given.
    _all_scales: Curves | None = field(default=None, kw_only=True)
    _batches: Batches | None = field(default=None, kw_only=True)

    @property
    def scales(self) -> Floats:
        """The scales at which every data set was measured."""
        return self.functions[0].scales

    @property
    def magnitudes(self) -> Floats:
        """The magnitudes, with a row for each data set and a column a scale."""
        return np.stack([function.magnitudes for function in self.functions])

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each magnitude over the subsamples.

        It has the shape of `magnitudes`, and is 0 for a data set that was
        taken whole.
        """
        if self.subsamples is None:
            return np.zeros_like(self.magnitudes)
        return deviations_of(self.subsamples)

    @property
    def verdict(self) -> str:
        """A few sentences that say which data set is more diverse.

        They also say what was tested. They are for people to read, and
        their wording may change, so a program should read `winner`.
        """
        return self._verdict.text

    @property
    def winner(self) -> str | None:
        """The name of the data set that the verdict calls the most diverse.

        It is None if chance could explain the lead, if the curves cross, or
        if the higher curve belongs to a data set with over 10% more rows.
        Samples of one source get a winner at most 5% of the time.
        """
        return self._verdict.winner

    @property
    def _curves(self) -> Curves:
        residuals = np.stack([function.residuals for function in self.functions])
        return self._all_scales or curves_of(
            self.scales, self.magnitudes, self.deviations, residuals
        )

    @property
    def _wide_curves(self) -> Curves | None:
        """What a plot shows in place of the grid."""
        curves = self._all_scales
        return curves if curves and len(curves["scales"]) else None

    @property
    def _verdict(self) -> Verdict:
        evidence = Evidence(
            names=self.names,
            rows=[function.stats.n for function in self.functions],
            columns=[function.stats.dimension for function in self.functions],
            most_points=most_points(self.functions, self.subsamples is not None),
            curves=self._curves,
            every_scale=self._all_scales is not None,
            batches=self._batches,
        )
        return verdict(evidence)

    def areas(self, scaled: bool = False) -> Floats:
        """Integrate each magnitude function over the grid.

        Args:
            scaled: Whether to divide by the largest scale, which gives the
                mean height of each curve.

        Returns:
            The area under each curve, by the trapezoid rule.

        Example:
            >>> import magscale
            >>> pairs = {"near": [[0], [1]], "far": [[0], [5]]}
            >>> magscale.compare(pairs, [0, 1, 2]).areas().round(2)
            array([2.84, 3.49])
        """
        return np.array([function.area(scaled) for function in self.functions])

    def differences(self, scaled: bool = False) -> Floats:
        """Measure the area between each two curves, which is called MagDiff.

        It is the integral of the absolute difference, so it says how unlike
        two data sets are, and not which is more diverse.

        Args:
            scaled: Whether to divide by the largest scale.

        Returns:
            A symmetric matrix with a row and a column for each data set.

        Example:
            >>> import magscale
            >>> pairs = {"near": [[0], [1]], "far": [[0], [5]]}
            >>> magscale.compare(pairs, [0, 1, 2]).differences().round(2)
            array([[0.  , 0.64],
                   [0.64, 0.  ]])
        """
        rows = self.magnitudes
        return np.array([[area_under(self.scales, a - b, scaled) for b in rows] for a in rows])

    def __repr__(self) -> str:
        width = max(map(len, self.names))
        lines = [f"Comparison at {counted(len(self.scales), 'scale')} from {span(self.scales)}"]
        lines += textwrap.wrap(
            self.verdict, TEXT_WIDTH, break_long_words=False, break_on_hyphens=False
        )
        lines += [
            f"  {self.names[index]:<{width}}  {self._measured(index)}, area {function.area():.7g}, "
            f"magnitude up to {function.magnitudes.max():.7g}"
            for index, function in enumerate(self.functions)
        ]
        return "\n".join(lines)

    def _measured(self, index: int) -> str:
        stats = self.functions[index].stats
        if self.subsamples is None or self.sizes is None or self.sizes[index] == stats.n:
            return points_counted(stats)
        return f"{self.subsamples.shape[1]} subsamples of {stats.n:,} of {self.sizes[index]:,} rows"

    def to_frame(self) -> DataFrame:
        """Make a table with a row for each data set and scale.

        Returns:
            A DataFrame with the columns `dataset`, `scale`, `magnitude` and
            `residual`. If subsamples were drawn, `deviation` follows.

        Example:
            >>> import magscale
            >>> pairs = {"near": [[0], [1]], "far": [[0], [5]]}
            >>> magscale.compare(pairs, [0, 1, 2]).to_frame().shape
            (6, 4)
        """
        return frame(
            dataset=np.repeat(self.names, len(self.scales)),
            scale=np.tile(self.scales, len(self.names)),
            magnitude=self.magnitudes.ravel(),
            residual=np.concatenate([function.residuals for function in self.functions]),
            **({} if self.subsamples is None else {"deviation": self.deviations.ravel()}),
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw magnitude against scale, with a line for each data set.

        Unless scales were given, the lines cover all those of the verdict,
        on logarithmic axes. If subsamples were drawn, a band shows one
        standard deviation on each side of their mean.

        Args:
            ax: The Matplotlib axes to draw on. By default, a new figure's.

        Returns:
            The axes.

        Example:
            >>> import magscale
            >>> pairs = {"near": [[0], [1]], "far": [[0], [5]]}
            >>> ax = magscale.compare(pairs).plot()
        """
        grid = self.scales, self.magnitudes, self.deviations
        return plot_on(ax, lambda ax: draw_comparison(ax, self.names, *grid, self._wide_curves))


def most_points(functions: Sequence[MagnitudeFunction], sampled: bool) -> list[int]:
    """The greatest magnitude that each can have. Subsamples differ in their numbers of copies."""
    return [function.stats.n if sampled else function.stats.distinct for function in functions]
