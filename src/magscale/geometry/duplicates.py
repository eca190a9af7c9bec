"""Finds identical rows."""

import numpy as np

from magscale.arrays import Floats, Indices

_BLOCK_VALUES = 1 << 16


def first_copies(rows: Floats) -> Indices:
    """For each row, the index of the first row equal to it."""
    firsts = np.arange(len(rows))
    hashes = _hash_rows(rows)
    ordered = np.sort(hashes)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        # Hashes only pick the suspects; whole rows are compared.
        suspects = np.flatnonzero(np.isin(hashes, repeated))
        values = np.ascontiguousarray(rows[suspects]) + 0.0
        keys = values.view(np.dtype((np.void, values.strides[0]))).ravel()
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        firsts[suspects] = suspects[first][inverse]
    return firsts


def _hash_rows(rows: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.uint64]]:
    n, width = rows.shape
    factors = np.random.default_rng(0).integers(1 << 63, size=width, dtype=np.uint64) * 2 + 1
    hashes = np.empty(n, dtype=np.uint64)
    step = max(1, _BLOCK_VALUES // width)
    for start in range(0, n, step):
        bits = (rows[start : start + step] + 0.0).view(np.uint64)  # adding 0.0 turns -0.0 into it
        hashes[start : start + step] = (bits ^ (bits >> np.uint64(32))) @ factors
    return hashes
