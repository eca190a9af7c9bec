"""Arrays that pass for rows of coordinates, and are probably something else."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

_CORNER = 100
_ROUNDING = 1e-6  # of float32, in which many matrices are computed
_SAMPLED_BYTES = 2**16
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)


def pairwise_kind(values: NDArray[Any]) -> Literal["distances", "similarities"] | None:
    """What a square array seems to hold, judged by its diagonal and one corner."""
    if values.ndim != 2 or not values.shape[0] == values.shape[1] > 2:
        return None
    corner = values[:_CORNER, :_CORNER].astype(np.float64) / 2  # halves cannot overflow
    diagonal = values.diagonal().astype(np.float64) / 2
    slack = _ROUNDING * np.abs(corner).max()
    symmetric = np.abs(corner - corner.T).max() <= slack
    if symmetric and slack and np.abs(diagonal).max() <= slack:
        return "distances"
    others = corner[~np.eye(len(corner), dtype=bool)]
    if np.abs(diagonal - 0.5).max() > _ROUNDING or not others.any():
        return None
    # Similarities may be asymmetric, and then show by their fractions.
    fractions = ((others > 0) & (others < 0.5)).any() and others.max() <= 0.5
    return "similarities" if symmetric or fractions else None


def is_listing_of_entries(values: NDArray[Any]) -> bool:
    """Whether the first row gives a matrix's shape and number of entries, and the others those."""
    if values.shape[1] != 3 or not values[0, 2] == len(values) - 1 > 2:
        return False
    places = values[:, :2]
    return bool(np.all((places >= 1) & (places <= places[0]) & (places == np.floor(places))))


def packed_offset(values: NDArray[Any]) -> int | None:
    """If the rows look like bits packed into bytes, what to add to make those unsigned.

    The eight bits of such bytes are about equally often 1, while counts and categories seldom
    reach the high ones.
    """
    sample = values[:: 1 + values.size // _SAMPLED_BYTES]
    offset = 128 if sample.min() < 0 else 0
    codes = sample.astype(np.float64).ravel() + offset
    if not is_byte(codes).all() or np.ptp(codes) < 128:
        return None
    # 0 and 255 favour no bit, and often stand for a missing value.
    counts = np.bincount(codes.astype(np.intp), minlength=256)[1:-1]
    ones = counts @ _BITS[1:-1]
    return offset if np.count_nonzero(counts) >= 8 and 3 * ones.min() >= ones.max() else None


def is_byte(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((values >= 0) & (values <= 255) & (values == np.floor(values)))
