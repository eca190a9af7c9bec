"""A permutation test of whether one data set's magnitude exceeds another's by more than chance.

The rows of each data set are dealt at random into batches of one size. If the rows of both are
independent draws from one source, then so are all the batches, and any relabelling of them is as
likely as the true one. That holds for every source, and needs no distance between the sets.
"""

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from magscale.arrays import Floats

# Below the promised 5%, since the scales depend a little on the data.
LEVEL = 0.02
RELABELLINGS = 1999
# Magnitudes within this relative distance are tied.
_TIE = 1e-9


class Batches(TypedDict):
    """A plain dict, so that a pickle of it names no inner module."""

    rows: int
    scales: Floats
    magnitudes: list[Floats]
    """For each data set, a row for each batch and a column for each scale."""
    coupled: bool
    """Whether a distance depends on other rows than its two, which ties batches together."""


def can_be_tested(counts: Sequence[int]) -> bool:
    """Whether two data sets with so many batches can reach the level at all."""
    return 2 / math.comb(sum(counts), counts[0]) <= LEVEL


def p_values(first: Floats, second: Floats, coupled: bool) -> tuple[Floats, Floats]:
    """For each scale, that of a lead of the first data set's batches, and of the second's.

    The statistic is Wilcoxon's rank sum, which no outlier sways. It is held against the largest
    over all scales and both directions in each relabelling, as in Westfall and Young's method.
    """
    if coupled:
        first = first - _shared_variation(first, second)
    pooled = np.vstack([first, second])
    above = pooled[:, None] > pooled + _TIE * np.abs(pooled)
    ranks = above.sum(axis=1) - above.sum(axis=0)  # centred on 0
    lead = ranks[: len(first)].sum(axis=0)

    # In an order of their own, so that the order of the data sets has no effect.
    ranks = ranks[np.lexsort(ranks.T)]
    labels = np.arange(len(pooled)) < min(len(first), len(second))
    relabelled = np.random.default_rng(0).permuted(np.tile(labels, (RELABELLINGS, 1)), axis=1)
    largest = np.abs(relabelled @ ranks.astype(np.float64)).max(axis=1)
    p = (1 + (largest[:, None] >= np.abs(lead)).sum(axis=0)) / (1 + RELABELLINGS)
    return np.where(lead > 0, p, 1.0), np.where(lead < 0, p, 1.0)


def _shared_variation(first: Floats, second: Floats) -> Floats:
    """The part of the first's lead, up to one standard deviation of a batch, that does not count.

    Chance moves all the batches of one graph together, and so their variation understates it.
    """
    deviation = np.sqrt((first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1)) / 2)
    lead = np.median(first[:, None] - second, axis=(0, 1))
    return np.asarray(np.clip(lead, -deviation, deviation))
