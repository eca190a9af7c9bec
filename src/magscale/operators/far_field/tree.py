"""One rank's copy of a tree of boxes, and its share of the sums on it."""

from typing import NamedTuple

import numpy as np

from magscale import _native
from magscale.arrays import Floats, Indices
from magscale.operators.backend import Partial, Rank
from magscale.operators.far_field.radial import RadialKernel
from magscale.operators.interface import Kernel

# For each dimension, a box's far field costs at least as much as this many pairs of points.
LEAST_BOX_COST = {2: 1500.0, 3: 6000.0}


class Level(NamedTuple):
    """What stands for the kernel at one level: Gaussians far away, and a polynomial nearby."""

    box_cost: float
    """In pairs of points."""
    coefficients: Floats
    orders: Indices
    series: Floats
    polynomial: Floats
    polynomial_range: float


class Tree:
    """Every rank forms all the moments, and then serves its own range of the targets."""

    def __init__(self, rank: Rank, sources: Floats, targets: Floats | None) -> None:
        self._rank = rank
        self._tree = _native.BoxTree(sources, targets, LEAST_BOX_COST[sources.shape[1]])
        self._rows = len(sources if targets is None else targets)

    def sides(self) -> Partial:
        """The side of each level's boxes."""
        return Partial(self._once([self._tree.side(level) for level in range(self._tree.levels)]))

    def closest(self) -> Partial:
        """A lower bound on the distances."""
        return Partial(np.zeros(1), self._tree.closest())

    def masses(self, vector: Floats) -> Partial:
        """For each level, the fields of a `Mass`."""
        return Partial(self._once(self._tree.masses(vector)))

    def work(self, levels: list[Level]) -> Partial:
        """For each level: the pairs that are summed, the boxes with a far field, the terms of the
        expansions, and the terms that meet a point."""
        return Partial(self._once(self._tree.work(levels)))

    def multiply(self, levels: list[Level], kernel: RadialKernel, vector: Floats) -> Partial:
        values = np.empty(self._rows)
        self._tree.multiply(
            levels,
            kernel.kernel is Kernel.SATURATION,
            kernel.sphere,
            kernel.scale,
            kernel.factors,
            vector,
            values,
            self._rank.threads,
            self._rank.share,
        )
        return Partial(values)

    def _once(self, values: object) -> Floats:
        """What every rank knows, for a sum over the ranks."""
        return np.array(values, dtype=np.float64) * (self._rank.index == 0)
