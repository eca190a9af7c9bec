"""How much of a difference between two input values may be rounding alone.

The values decide, not their type, so that widening an array changes no answer.
"""

import math

import numpy as np

from magscale.arrays import EPSILON, Floats, Mask, row_blocks

SINGLE_EPSILON = float(np.finfo(np.float32).eps)
NEAR_ONE = 4e-6
"""A computed similarity of 1 may miss it by this much, as float32 leaves it."""

# The bits of a float64 that float32 lacks, and the last four that it has.
_BEYOND_SINGLE = np.uint64((1 << 29) - 1)
_LAST_OF_SINGLE = np.uint64(15 << 29)
# Whole numbers, halves and so on down to this fraction are taken as written, not as computed.
_EXACT_FRACTION = 1 / 256
# From here up every float64 is whole, so being whole shows nothing.
_ALL_WHOLE = 2.0**53


def precision_of(values: Floats) -> float:
    """float32's epsilon if it holds every entry of a matrix exactly, and otherwise float64's."""
    with np.errstate(over="ignore"):
        blocks = (values[rows] for rows in row_blocks(*values.shape))
        single = all((block.astype(np.float32) == block).all() for block in blocks)
    return SINGLE_EPSILON if single else EPSILON


def power_of_two_near(length: float) -> float:
    """The largest power of two that is at most `length`; 1 for no length."""
    return math.ldexp(0.5, math.frexp(length)[1]) if length > 0 else 1.0


def relative_rounding(values: Floats) -> float:
    """The relative error that a short computation leaves in a flat array of such values."""
    single = len(values) and rounded_to_single(values[:, None])[0]
    return 8 * SINGLE_EPSILON if single else 64 * EPSILON


def fits_single(values: Floats) -> Mask:
    """For each column, whether float32 has enough digits for all its values."""
    fits: Mask = np.bitwise_or.reduce(values.view(np.uint64)) & _BEYOND_SINGLE == 0
    return fits


def rounded_to_single(values: Floats) -> Mask:
    """For each column, whether it fills float32's digits and has no more, as 0.5 or 3 do not."""
    bits = np.bitwise_or.reduce(values.view(np.uint64))
    rounded: Mask = (bits & _BEYOND_SINGLE == 0) & (bits & _LAST_OF_SINGLE != 0)
    return rounded


def is_exact(values: Floats, typical: Floats | float) -> Mask:
    """For each column, whether it holds only whole numbers and simple binary fractions."""
    steps = np.clip(values, -_ALL_WHOLE, _ALL_WHOLE) / _EXACT_FRACTION
    exact: Mask = (steps == np.rint(steps)).all(axis=0) & (typical < _ALL_WHOLE)
    return exact


def typical_sizes(values: Floats, quantile: float) -> Floats:
    """For each column, a quantile of its distinct absolute values other than 0, or else 0.

    Outliers do not sway it, nor does a huge number that marks gaps, however often it occurs.
    """
    sizes = np.sort(np.abs(values.T, order="C"))
    ranks = np.cumsum(np.diff(sizes, prepend=0.0) > 0, axis=1)
    wanted = np.ceil(quantile * ranks[:, -1:])
    typical: Floats = sizes[np.arange(len(sizes)), (ranks >= wanted).argmax(axis=1)]
    return typical
