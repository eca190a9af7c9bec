"""What `magnitude_function` returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from magscale.algorithms.curves import area_under
from magscale.api.results.stats import Stats
from magscale.api.results.summaries import DataFrame, frame, span, summary
from magscale.arrays import Floats
from magscale.errors import InputError
from magscale.present.curves import draw_curve
from magscale.present.style import Axes, plot_on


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

    __module__ = "magscale"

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
        return area_under(self.scales, self.magnitudes, scaled)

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
        return summary(
            self,
            scales=f"{len(self.scales):,}, from {span(self.scales)}",
            magnitudes=span(self.magnitudes),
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
        return frame(scale=self.scales, magnitude=self.magnitudes, residual=self.residuals)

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
        return plot_on(ax, lambda ax: draw_curve(ax, self.scales, self.magnitudes, "magnitude"))
