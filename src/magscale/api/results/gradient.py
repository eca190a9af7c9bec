"""What `magnitude_gradient` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from magscale.api.results.summaries import span
from magscale.api.results.weighting import Weighting
from magscale.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Gradient(Weighting):
    """A `Weighting` with derivatives, as `magnitude_gradient` returns it.

    Attributes:
        scale: The scale `t` in `Z = exp(-t * d)`.
        weights: An array with a weight for each row, in the order of the rows.
        magnitude: The sum of the weights: the effective number of points.
        residual: The largest entry of `abs(1 - Z w)`, as in `Weighting`.
        stats: The `Stats` of the call.
        labels: The labels of the rows, or None if the data had none.
        points: An array with the shape of `X`, which holds the derivative of
            the magnitude with respect to each coordinate.
        scale_derivative: The derivative of the magnitude with respect to the
            scale. At scale 0 it is the slope from above.

    Example:
        >>> import magscale
        >>> result = magscale.magnitude_gradient([[0], [1]], scale=0)
        >>> result.points.shape, round(result.scale_derivative, 6)
        ((2, 1), 0.5)
    """

    __module__ = "magscale"

    points: Floats = field(kw_only=True)
    scale_derivative: float = field(kw_only=True)

    def __repr__(self) -> str:
        derivative = f"{self.scale_derivative:.10g}"
        return self._summary(points=span(self.points), scale_derivative=derivative)
