"""Arithmetic on magnitude functions, and the part of them that a verdict and a plot go by."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from magscale.arrays import Floats, Mask

# A magnitude's relative error is about its residual, and more where weights are negative.
_ERROR_PER_RESIDUAL, _ROUNDING = 10, 1e-9
# Up to this multiple of an erratic scale, magnitudes look sound but may be far off.
_REACH_OF_A_POLE = 1.5


class Curves(TypedDict):
    """At rising positive scales, with a row for each data set.

    It is a plain dict, so that a pickle of it names no inner module.
    """

    scales: Floats
    magnitudes: Floats
    deviations: Floats
    errors: Floats
    estimated_to: float
    """Up to this scale, some magnitudes are those of a part of the points."""
    left_out_to: float
    """Up to this scale, some magnitude is no measure of diversity, and none is kept."""


def curves_of(scales: Floats, magnitudes: Floats, deviations: Floats, residuals: Floats) -> Curves:
    """From columns in any order."""
    rising, columns = np.unique(scales, return_index=True)
    columns = columns[rising > 0]
    errors = (_ERROR_PER_RESIDUAL * residuals + _ROUNDING) * np.abs(magnitudes)
    return Curves(
        scales=scales[columns],
        magnitudes=magnitudes[:, columns],
        deviations=deviations[:, columns],
        errors=errors[:, columns],
        estimated_to=0.0,
        left_out_to=0.0,
    )


def out_of_range(curves: Curves, most: Sequence[int]) -> Mask:
    """Where a magnitude is not between 1 and the data set's number of points."""
    magnitudes, errors = curves["magnitudes"], curves["errors"]
    return ~((magnitudes + errors >= 1) & (magnitudes - errors <= np.array(most)[:, None]))


def above_poles(curves: Curves, most: Sequence[int]) -> Curves:
    """Without the small scales where an indefinite Z makes magnitudes erratic, which may be all."""
    magnitudes, errors = curves["magnitudes"], curves["errors"]
    erratic = out_of_range(curves, most)
    erratic[:, 1:] |= (magnitudes + errors)[:, 1:] < (magnitudes - errors)[:, :-1]
    last = curves["scales"][erratic.any(axis=0)].max(initial=0)
    start = int(np.searchsorted(curves["scales"], _REACH_OF_A_POLE * last))
    if start == 0:
        return curves
    return Curves(
        scales=curves["scales"][start:],
        magnitudes=magnitudes[:, start:],
        deviations=curves["deviations"][:, start:],
        errors=errors[:, start:],
        estimated_to=curves["estimated_to"],
        left_out_to=float(curves["scales"][start - 1]),
    )


def area_under(scales: Floats, heights: Floats, scaled: bool) -> float:
    order = np.argsort(scales)
    area = float(np.trapezoid(np.abs(heights[order]), scales[order]))
    return area / float(scales.max()) if scaled and area else area


def deviations_of(magnitudes: Floats) -> Floats:
    """The standard deviations over the repeats, which are the last axis but one."""
    if magnitudes.shape[-2] == 1:
        return np.zeros_like(magnitudes[..., 0, :])
    # Measured from the first repeat, equal magnitudes give exactly 0.
    return np.asarray((magnitudes - magnitudes[..., :1, :]).std(axis=-2, ddof=1))
