"""A space that is given by Z itself, where that is sparse or stands for no distances."""

import math
from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np
from scipy.sparse import csr_array, triu

from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.geometry.copies.groups import join
from magscale.geometry.spaces.base import FiniteSpace
from magscale.lazy import cached_property
from magscale.messages import Parts

Similarities = Floats | csr_array


@dataclass(frozen=True, eq=False)
class SimilarityMatrix(FiniteSpace):
    """Z at scale 1, whose entrywise powers are the other scales. Its distances are `-log Z`.

    Products need no distances, so diversity takes any such matrix.
    """

    values: Similarities
    fault: Parts | None
    """Why Z has no distances, if it has none. A dense Z that has them is a `DistanceMatrix`."""

    is_stored = True
    is_finite = is_known_negative_type = False

    @property
    def n(self) -> int:
        return int(self.values.shape[0])

    def symmetric(self) -> csr_array:
        """Z, for the questions that solve with it. They are refused if it has no distances."""
        if self.fault:
            raise InputError(self.fault, kind="not a distance")
        assert isinstance(self.values, csr_array)
        return self.values

    @cached_property
    def diameter(self) -> float:
        return abs(math.log(self.symmetric().data.min()))

    @property
    def energy_bound(self) -> float:
        return math.inf

    def distances_between(
        self, rows: Indices | None, columns: Indices | None, threads: int
    ) -> Floats:
        return distances_of(csr_array(block_of(self.symmetric(), rows, columns)).toarray())

    def directed_distances(self, rows: Indices, columns: Indices, threads: int) -> Floats:
        block = block_of(self.values, rows, columns)
        return distances_of(block if isinstance(block, np.ndarray) else block.toarray())

    def pairs_within(self, distance: float) -> Indices:
        upper = triu(self.symmetric(), k=1, format="coo")
        return np.asarray(np.column_stack(upper.coords)[upper.data >= math.exp(-distance)], np.intp)

    @cached_property
    def outwardness(self) -> Floats:
        return -np.asarray(self.values.sum(axis=1))

    def subset(self, indices: Indices) -> Self:
        values = block_of(self.values, indices, indices)
        return replace(self, point_of_row=np.arange(len(indices)), values=values)

    def as_targets(self, rows: Indices | None, sources: Indices | None = None) -> Similarities:
        return block_of(self.values, rows, sources)

    def tile_source(self, projected: bool) -> NoReturn:
        raise NotImplementedError("the native product reads no similarities")

    @cached_property
    def components(self) -> list[Indices]:
        """The groups of points that chains of positive similarities join."""
        starts, ends = self.symmetric().nonzero()
        groups = join(self.n, [(starts.astype(np.intp), ends.astype(np.intp))])
        order = np.argsort(groups, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def block_of(values: Similarities, rows: Indices | None, columns: Indices | None) -> Similarities:
    """Some rows and columns. None means all."""
    if isinstance(values, np.ndarray) and rows is not None and columns is not None:
        return values[np.ix_(rows, columns)]
    values = values if rows is None else values[rows]
    return values if columns is None else values[:, columns]


def distances_of(similarities: Floats) -> Floats:
    """`-log`, in place."""
    with np.errstate(divide="ignore"):
        np.log(similarities, out=similarities)
    return np.subtract(0.0, similarities, out=similarities)
