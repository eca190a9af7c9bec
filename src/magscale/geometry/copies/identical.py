"""Finds identical rows, and the rows that may be identical but for rounding."""

from functools import lru_cache

import numpy as np

from magscale.arrays import EPSILON, Floats, Indices, slices

_BLOCK_VALUES = 1 << 16
# Each key leaves a small share of the rows that the one before left together by chance.
_KEYS = 4
_KEY_BITS = 62  # leaves room for the sign and a carry
# From about this many entries NumPy's BLAS wakes its threads, which then spin beside SciPy's.
_LEAST_THREADED = 8192
_NO_ROWS = np.empty(0, dtype=np.intp)


@lru_cache(maxsize=8)
def mixtures(width: int) -> Floats:
    """A few rows of fixed, random factors. The absolute values in each sum to 1."""
    factors = np.random.default_rng(0).uniform(-1, 1, (_KEYS, width))
    factors /= np.abs(factors).sum(axis=1, keepdims=True)
    factors.flags.writeable = False
    return factors


def likely_copies(rows: Floats, sizes: Floats, tolerance: float) -> Indices:
    """In order, every row that is within `tolerance * sizes` of another, and few others.

    `sizes` bounds each column's absolute values. Close rows have close keys, so ordinary data is
    cleared by one product and one sort.
    """
    n, width = rows.shape
    factors = mixtures(width)
    window = tolerance + 2 * (width + 4) * EPSILON  # the keys are rounded too
    mixture = factors[0] / sizes
    keys = rows.dot(mixture) if rows.size < _LEAST_THREADED else np.einsum("ij,j", rows, mixture)
    if n * n * window < 1:  # otherwise some keys are close by chance
        ordered = keys.copy()
        ordered.sort()
        gaps = ordered[1:] - ordered[:-1]
        if n == 1 or gaps[gaps.argmin()] > window:
            return _NO_ROWS
    suspects, runs = _runs(keys, window)
    for mixture in factors[1:]:
        if not len(suspects):
            break
        mixture = mixture / sizes
        few = 4 * len(suspects) < n  # and so quicker to gather than all rows are to read
        keys = rows[suspects] @ mixture if few else (rows @ mixture)[suspects]
        # Keys lie between -1 and 1, so this sorts by run and then by key.
        kept, runs = _runs(keys + 4.0 * runs, window + 8 * EPSILON * runs[-1])
        if len(kept) == len(suspects):
            break
        suspects = suspects[kept]
    return np.sort(suspects)


def _runs(keys: Floats, window: float) -> tuple[Indices, Indices]:
    """The keys that have another within `window`, in rising order, and the number of each's run."""
    # With its index in the last bits of each key, a plain sort does the work of a slower argsort.
    index_bits = len(keys).bit_length()
    low = keys.min()
    step = (keys.max() - low + window) * 2.0 ** (index_bits - _KEY_BITS)
    packed = ((keys - low) / step).astype(np.intp) << index_bits | np.arange(len(keys))
    packed.sort()
    joined = np.zeros(len(keys) + 1, dtype=bool)
    joined[1:-1] = np.diff(packed >> index_bits) <= int(window / step) + 2
    kept = np.flatnonzero(joined[:-1] | joined[1:])
    return packed[kept] & (1 << index_bits) - 1, np.cumsum(~joined[kept])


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
    factors = mixtures(width)[0].view(np.uint64) | np.uint64(1)
    hashes = np.empty(n, dtype=np.uint64)
    for block in slices(n, max(1, _BLOCK_VALUES // width)):
        bits = (rows[block] + 0.0).view(np.uint64)  # adding 0.0 turns -0.0 into it
        hashes[block] = (bits ^ (bits >> np.uint64(32))) @ factors
    return hashes
