"""Blocks of the matrix that a search pivots on, and the threads that work on them."""

from collections.abc import Callable

from magscale.arrays import Floats, Indices, slices
from magscale.geometry import FiniteSpace
from magscale.geometry.metrics.pairwise import in_threads
from magscale.operators.system import System


class Entries:
    """The entries of `system`'s matrix on `space`, computed on this process's cores."""

    def __init__(self, space: FiniteSpace, system: System, threads: int) -> None:
        self.space = space
        self.system = system
        self._threads = threads

    def block(self, rows: Indices, columns: Indices, threads: int | None = None) -> Floats:
        """A new array with the entries between these points."""
        threads = threads or self._threads
        distances = self.space.distances_between(rows, columns, threads)
        return self.system.entries(distances, threads, out=distances)

    def in_parts(self, work: Callable[[slice], None], count: int, step: int) -> None:
        """Call `work` on each `step` of `count` items, side by side.

        BLAS's own threads would speed up only the matrix products, and spin during the rest.
        """
        in_threads(work, slices(count, step), self._threads)
