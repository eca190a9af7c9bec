"""What the questions return and report. pandas and matplotlib load on first use."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from magscale.api.checks.labels import Labels
from magscale.api.checks.saturation import describe_saturation, is_saturated
from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.present import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_TEXT_WIDTH = 79


@dataclass(frozen=True)
class Step:
    """One step of the work, such as one scale that was solved.

    A function that is passed as `progress` receives each step as it ends, and
    `Stats.trace` keeps them all. In `max_diversity`, a step is one round of
    the search. Steps on the way to an answer may be solved only roughly, so
    only the residual of the result itself is a proof.

    Attributes:
        scale: The scale of this step.
        min_weight: The least weight at this step.
        magnitude: The sum of the weights at this step.
        residual: The residual of those weights. It is an estimate during a
            search for the cutoff. In `max_diversity`, it is the gap on the
            points that were tried.
        lower: The cutoff is at least this, as far as the search knows. It is 0
            in functions that do not search for the cutoff.
        upper: The cutoff is at most this, as far as the search knows. It is
            infinity in functions that do not search for the cutoff.
        seconds: The time since the call began.

    Example:
        >>> import magscale
        >>> X = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]]
        >>> steps = []
        >>> result = magscale.cutoff(X, progress=steps.append)
        >>> steps[-1].scale == result.scale
        True
    """

    scale: float
    min_weight: float
    magnitude: float
    residual: float
    lower: float
    upper: float
    seconds: float


@dataclass(frozen=True)
class Stats:
    """How an answer was reached. A result holds one as its `stats`.

    Attributes:
        solver: The solver that was used, "iterative" or "dense". It is "dense"
            if iteration gave way to that solver at any scale.
        n: The number of rows.
        distinct: The number of points, where rows that are copies count once.
        dimension: The number of columns. It is None for distances,
            similarities and graphs.
        threads: The number of threads.
        seconds: The wall time of the call.
        float32_products: How many products with the whole of `Z` were taken in
            float32. Products with a part of `Z` are not counted.
        float64_products: The same count for float64.
        trace: Each `Step` of the work, in order.
        ranks: The number of MPI ranks, which is 1 without `comm`.
        device: Where the products ran, "cpu" or "cuda".

    Example:
        >>> import magscale
        >>> stats = magscale.weighting([[0, 0], [0, 0], [3, 4]], 1.0).stats
        >>> stats.n, stats.distinct, stats.dimension
        (3, 2, 2)
    """

    solver: str
    n: int
    distinct: int
    dimension: int | None
    threads: int
    seconds: float
    float32_products: int
    float64_products: int
    trace: tuple[Step, ...] = field(repr=False)
    ranks: int = 1
    device: str = "cpu"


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

    scale: float
    weights: Floats
    magnitude: float
    residual: float
    stats: Stats
    labels: Labels | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return _summary(
            self,
            scale=f"{self.scale:.10g}",
            magnitude=f"{self.magnitude:.10g}",
            weights=_span(self.weights),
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
        return _frame(self.labels, weight=self.weights)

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
        return drawing.draw_rows(self.weights, "weight", self.scale, X, ax)


@dataclass(frozen=True, eq=False, repr=False)
class Cutoff(Weighting):
    """The `Weighting` at the cutoff, as `cutoff` returns it.

    Attributes:
        scale: The cutoff: the least scale from which no weight is negative.
        weights: An array with a weight for each row, in the order of the rows.
            None of them is negative.
        magnitude: The sum of the weights. It is the effective number of points
            at this scale, and cannot be compared with one at another scale.
        residual: The largest entry of `abs(1 - Z w)`, computed in float64, plus
            a bound on any far pairs that were skipped. `Z` is that of the
            distinct points, after copies are merged. It is at most `tol`.
        stats: The `Stats` of the call.
        labels: The labels of the rows, such as the index of a DataFrame, or
            None if the data had none.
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

    share_near_one: float | None = field(default=None, kw_only=True)
    suggested_scale: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        lines = [super().__repr__()]
        if note := saturation_note(self):
            lines += textwrap.wrap(note, _TEXT_WIDTH)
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
        return _frame(self.labels, weight=self.weights, probability=self.distribution)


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
        return _summary(
            self,
            scale=f"{self.scale:.10g}",
            diversity=f"{self.diversity:.10g}",
            quadratic_entropy=None if entropy is None else f"{entropy:.10g}",
            support=_count(len(self.support), "row"),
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
        return _frame(self.labels, probability=self.distribution)

    def plot(self, X: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
        """Draw the probability of each row.

        With `X`, the points are coloured by their probability, and are grey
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
            >>> ax = magscale.max_diversity(X, 1.0).plot(X)
            >>> ax.grid()
        """
        return drawing.draw_rows(self.distribution, "probability", self.scale, X, ax)


@dataclass(frozen=True, eq=False)
class MagnitudeFunction:
    """Magnitude at many scales, as `magnitude_function` returns it.

    Attributes:
        scales: An array of the scales, in the order in which they were given.
        magnitudes: The magnitude at each scale. At scale 0 it is 1, or the
            number of parts if infinite distances split the space.
        residuals: The residual `max(abs(1 - Z w))` at each scale.
        weights: With `weights=True`, an array of shape (scales, rows).
            Otherwise it is None.
        convergence_scale: The scale at which the default grid ends. It is None
            if the scales were given.
        stats: The `Stats` of the call.

    Example:
        >>> import magscale
        >>> X = [[0], [1], [5]]
        >>> function = magscale.magnitude_function(X, [1, 2], weights=True)
        >>> function.magnitudes.round(3), function.weights.shape
        (array([2.426, 2.761]), (2, 3))
    """

    scales: Floats
    magnitudes: Floats
    residuals: Floats
    weights: Floats | None
    convergence_scale: float | None
    stats: Stats

    def area(self, scaled: bool = False) -> float:
        """Integrate the absolute magnitude over the scales.

        The area sums up diversity over all the scales in one number. Two areas
        can be compared only if they come from the same scales, as those of
        `compare` do.

        Args:
            scaled: Whether to divide the area by the largest scale. On a grid
                that starts at 0, that gives the mean magnitude.

        Returns:
            The area under the function, by the trapezoid rule.

        Example:
            >>> import magscale
            >>> function = magscale.magnitude_function([[0], [1]], [0, 1, 2])
            >>> round(function.area(), 3), round(function.area(scaled=True), 3)
            (2.843, 1.421)
        """
        return _area(self.scales, self.magnitudes, scaled)

    def dimension_profile(self) -> tuple[Floats, Floats]:
        """Compute how fast magnitude grows between neighbouring scales.

        Where the data looks k-dimensional, magnitude grows about as `t ** k`.
        So the slope of `log(magnitude)` against `log(t)` estimates the
        dimension that the data has at the scale `t`. Scale 0 is left out.

        Returns:
            Two arrays. The first holds the geometric mean of each two
            neighbouring positive scales, and the second holds the slope between
            them. A slope is NaN beside a magnitude that is not positive, which
            can happen only if `Z` is indefinite.

        Example:
            Points on a line look one-dimensional, until the scale is large
            enough to tell them apart.

            >>> import magscale
            >>> line = [[x] for x in range(200)]
            >>> function = magscale.magnitude_function(line, [0.25, 1, 4, 16])
            >>> scales, slopes = function.dimension_profile()
            >>> scales.round(2), slopes.round(2)
            (array([0.5, 2. , 8. ]), array([0.93, 0.53, 0.03]))
        """
        scales, first = np.unique(self.scales, return_index=True)
        magnitudes = self.magnitudes[first][scales > 0]
        log_scales = np.log(scales[scales > 0])
        log_magnitudes = np.log(np.where(magnitudes > 0, magnitudes, np.nan))
        middles = np.exp((log_scales[:-1] + log_scales[1:]) / 2)
        return middles, np.diff(log_magnitudes) / np.diff(log_scales)

    def dimension(self) -> float:
        """Estimate the dimension of the data from the growth of its magnitude.

        A finite sample levels off at its number of points, so the estimate is
        usually below the dimension of the shape that was sampled.

        Returns:
            The largest slope of `MagnitudeFunction.dimension_profile`.

        Raises:
            InputError: No two neighbouring positive scales both have a
                positive magnitude.

        Example:
            >>> import magscale
            >>> line = [[x] for x in range(200)]
            >>> function = magscale.magnitude_function(line, [0.25, 1, 4, 16])
            >>> round(function.dimension(), 2)
            0.93
        """
        slopes = self.dimension_profile()[1]
        if not np.isfinite(slopes).any():
            raise InputError(
                "The dimension needs a positive magnitude at two neighbouring positive scales. "
                "Pass more scales."
            )
        return float(np.nanmax(slopes))

    def __repr__(self) -> str:
        has_slope = np.isfinite(self.dimension_profile()[1]).any()
        return _summary(
            self,
            scales=f"{len(self.scales):,}, from {_span(self.scales)}",
            magnitudes=_span(self.magnitudes),
            area=f"{self.area():.7g}",
            dimension=f"{self.dimension():.7g}" if has_slope else None,
            residuals=f"at most {self.residuals.max():.1e}",
        )

    def to_frame(self) -> DataFrame:
        """Put the function in a table.

        Returns:
            A pandas DataFrame with a row for each scale, and the columns
            `scale`, `magnitude` and `residual`.

        Example:
            >>> import magscale
            >>> function = magscale.magnitude_function([[0], [1]], [0, 1])
            >>> function.to_frame().round(3)
               scale  magnitude  residual
            0    0.0      1.000       0.0
            1    1.0      1.462       0.0
        """
        return _frame(scale=self.scales, magnitude=self.magnitudes, residual=self.residuals)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw magnitude against scale.

        Args:
            ax: The matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The axes.

        Example:
            >>> import magscale
            >>> ax = magscale.magnitude_function([[0], [1], [5]]).plot()
            >>> ax.set_yscale("log")
        """
        return drawing.draw_functions(self.scales, self.magnitudes[None], (), ax)


# A pickle names a class by its module, and only this name is promised to stay.
for _public in Step, Stats, Weighting, Cutoff, MaxDiversity, MagnitudeFunction:
    _public.__module__ = "magscale"


def saturation_note(found: Cutoff) -> str | None:
    """What to tell the user if most weights are close to 1."""
    share = found.share_near_one
    if share is None or not is_saturated(share, found.stats.distinct, found.scale):
        return None
    return describe_saturation(share, found.suggested_scale)


def _area(scales: Floats, heights: Floats, scaled: bool) -> float:
    order = np.argsort(scales)
    area = float(np.trapezoid(np.abs(heights[order]), scales[order]))
    return area / float(scales.max()) if scaled and area else area


def _frame(labels: Any = None, /, **columns: Any) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, index=labels)


class _Result(Protocol):
    @property
    def stats(self) -> Stats: ...


def _summary(result: _Result, **facts: str | None) -> str:
    stats = result.stats
    shown = {name: text for name, text in facts.items() if text is not None}
    width = max(map(len, shown))
    title = (
        f"{type(result).__name__} of {_points(stats)} "
        f"({stats.solver} solver, {stats.seconds:.2f} s)"
    )
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in shown.items())])


def _points(stats: Stats) -> str:
    points = _count(stats.distinct, "point")
    return points if stats.distinct == stats.n else f"{points} in {stats.n:,} rows"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _span(values: Floats) -> str:
    return f"{values.min():.7g} to {values.max():.7g}"
