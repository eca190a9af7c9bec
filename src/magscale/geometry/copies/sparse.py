"""Finds sparse rows that use the same columns, with the same values up to rounding."""

import numpy as np
from scipy.sparse import csr_array

from magscale.arrays import EPSILON, Indices


def first_sparse_copies(rows: csr_array, tolerance: float) -> Indices:
    """For each row, the one that stands for all whose entries agree to a relative `tolerance`."""
    firsts = np.arange(rows.shape[0])
    suspects, runs = _likely_copies(rows, tolerance)
    # Keys only pick the suspects. Each is compared with the first that is left of its run.
    while len(suspects):
        leaders = suspects[np.searchsorted(runs, runs)]
        own, theirs = rows[suspects], rows[leaders]
        excess = abs(own - theirs) - tolerance * abs(theirs)
        same = (excess > 0).sum(axis=1) == 0
        firsts[suspects[same]] = leaders[same]
        suspects, runs = suspects[~same], runs[~same]
    return firsts


def _likely_copies(rows: csr_array, tolerance: float) -> tuple[Indices, Indices]:
    """The rows that may have a copy, and a rising label that copies share."""
    width = rows.shape[1]
    rng = np.random.default_rng(0)
    sums = np.zeros(rows.nnz + 1, dtype=np.uint64)
    np.cumsum(rng.integers(2**64, size=width, dtype=np.uint64)[rows.indices], out=sums[1:])
    patterns = np.diff(sums[rows.indptr])
    _, labels, counts = np.unique(patterns, return_inverse=True, return_counts=True)
    suspects = np.flatnonzero(counts[labels] > 1)
    labels, logs = labels[suspects], rows[suspects]
    logs.data = np.log(np.abs(logs.data)) + np.sign(logs.data) / 3
    keys, sizes = logs @ rng.uniform(-1, 1, width), np.diff(logs.indptr)
    windows = sizes * (2 * tolerance + 4 * EPSILON * abs(logs).sum(axis=1))
    order = np.lexsort((keys, labels))
    breaks = (np.diff(keys[order]) > windows[order][1:]) | (np.diff(labels[order]) != 0)
    runs = np.concatenate([[0], np.cumsum(breaks)])[: len(order)]
    in_company = np.bincount(runs)[runs] > 1
    return suspects[order][in_company], runs[in_company]
