"""Rows of 0 and 1, such as molecular fingerprints, packed 32 to a word."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from magscale.arrays import row_blocks
from magscale.geometry.checks.arrays import as_numbers
from magscale.geometry.checks.sparse import as_compressed_rows
from magscale.geometry.spaces.base import Singular
from magscale.geometry.spaces.clouds import Bits
from magscale.geometry.spaces.row_sets import RowSet
from magscale.lazy import cached_property

# Float32 counts exactly up to here.
_MOST_COLUMNS = 2**23
# Counting the shared bits of a word takes as long as this many axes of a Euclidean distance.
_AXES_IN_WORD = 4


@dataclass(frozen=True, eq=False)
class BitRows(RowSet):
    """Under the kernel "cityblock", distances count bits, and `unit` is one over the columns."""

    rows: Bits

    @property
    def singular(self) -> Singular:
        return Singular.NEVER if self.kernel == "jaccard" else Singular.BY_RANK

    def cost_in_axes(self, projected: bool) -> int:
        return int(_AXES_IN_WORD * self.rows.shape[1])

    @cached_property
    def energy_bound(self) -> float:
        if self.kernel == "jaccard":
            return JACCARD_ENERGY
        varying = np.bitwise_or.reduce(self.rows) ^ np.bitwise_and.reduce(self.rows)
        return float(np.bitwise_count(varying).sum()) / 2  # half the sum of a box's sides

    def targets_of(self, data: Any) -> Bits | None:
        return packed_bits(as_compressed_rows(data) if issparse(data) else as_numbers(data, "Y"))


JACCARD_ENERGY = 1.0
"""If `c - d` is positive semidefinite, magnitude is at most `exp(t c)`. Tanimoto's kernel is."""


def bit_space(values: NDArray[Any], kernel: str) -> BitRows | None:
    """The space of the rows, or None unless they are a table of 0 and 1."""
    if (bits := packed_bits(values)) is None:
        return None
    keys = bits.view(np.dtype((np.void, bits.strides[0]))).ravel()
    _, firsts, point_of_row = np.unique(keys, return_index=True, return_inverse=True)
    width = values.shape[1]
    return BitRows(
        point_of_row, 1.0 if kernel == "jaccard" else 1 / width, width, bits[firsts], kernel
    )


def packed_bits(values: Any) -> Bits | None:
    """An array or compressed rows in an even number of words, if they hold only 0 and 1."""
    if values.ndim != 2 or 0 in values.shape or values.dtype.kind not in "biuf":
        return None
    n, width = values.shape
    if width > _MOST_COLUMNS:
        return None
    packed = np.zeros((n, -(-width // 64) * 8), dtype=np.uint8)
    for rows in row_blocks(n, width):
        block = values[rows] if isinstance(values, np.ndarray) else values[rows].toarray()
        ones = block == 1
        if np.count_nonzero(ones) + np.count_nonzero(block == 0) < block.size:
            return None
        packed[rows, : -(-width // 8)] = np.packbits(ones, axis=1)
    return packed.view(np.uint32)
