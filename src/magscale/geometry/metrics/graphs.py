"""Distances between the nodes of a graph. Nodes that no path joins are infinitely far apart."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.sparse import csr_array, csr_matrix, diags_array

from magscale.arrays import EPSILON, Floats
from magscale.blas import blas_threads
from magscale.cholesky import cholesky_in_place
from magscale.errors import InputError
from magscale.geometry.checks.adjacency import as_adjacency
from magscale.geometry.copies.groups import join, members_of
from magscale.geometry.metrics.base import MeasuredRows, StoredMetric
from magscale.geometry.metrics.pairwise import euclidean_matrix, squared, symmetric_matrix
from magscale.machine import require_memory

# A term of a sparse product costs about as much as this many of a dense one.
_SPARSE_TERM = 200
# A pivot below this share of its diagonal entry has lost half its digits.
_LEAST_PIVOT = EPSILON**0.5


@dataclass
class GraphMetric(StoredMetric):
    name: str
    on_part: Callable[[csr_array, int], Floats]
    """The distances in a connected graph of several nodes, given the number of threads."""
    reads_weights: bool
    """Whether the attribute "weight" of a NetworkX graph counts, as it does in magnipy."""
    matrices: int
    """How many square matrices it holds at once."""
    negative_type: bool = True
    takes_lengths: bool = False

    holds = "edges"

    def measure(self, data: ArrayLike, merge: float | None, threads: int) -> MeasuredRows:
        adjacency = as_adjacency(data, self.name, self.reads_weights, self.takes_lengths)
        n = adjacency.shape[0]
        parts = members_of(join(n, [adjacency.nonzero()]))  # type: ignore[list-item]
        largest = max(map(len, parts), default=0)
        require_memory(
            8 * self.matrices * largest**2 + (1 if largest == n else 9) * n**2,
            f"Measuring the {self.name} distances between {n:,} nodes",
            "Take a part of the graph, or use a machine with more memory.",
        )
        if largest == n:
            distances = self.on_part(adjacency, threads)
        else:
            distances = np.full((n, n), np.inf)
            np.fill_diagonal(distances, 0.0)
            for members in parts:
                part = adjacency[members][:, members]
                distances[np.ix_(members, members)] = self.on_part(part, threads)
        every = np.arange(n)
        return MeasuredRows(
            distances, every, every, None, copies=every, negative_type=self.negative_type
        )


def _shortest_paths(lengths: csr_array, threads: int) -> Floats:
    from scipy.sparse.csgraph import shortest_path

    # Older SciPys take only 32-bit indices, which this constructor chooses where they fit.
    narrow = csr_matrix((lengths.data, lengths.indices, lengths.indptr), shape=lengths.shape)
    # The two directions add the same lengths in opposite orders, and may round differently.
    one_way = shortest_path(narrow)
    return symmetric_matrix(len(one_way), lambda i, j: one_way[i, j], threads)


def _resistances(conductances: csr_array, threads: int) -> Floats:
    """With one node grounded and the Laplacian `U'U`, the squared distances of `U^-1`'s rows."""
    conductances = conductances - diags_array(conductances.diagonal())  # loops carry no current
    unit = float(conductances.max())
    laplacian = conductances.toarray()
    laplacian /= -unit
    degrees = -laplacian.sum(axis=1)
    np.fill_diagonal(laplacian, degrees)
    ground = int(degrees.argmax())
    laplacian[ground] = laplacian[:, ground] = 0.0
    laplacian[ground, ground] = degrees[ground]
    with blas_threads(threads):
        definite = cholesky_in_place(laplacian.T)
        if not definite or (laplacian.diagonal() ** 2 < _LEAST_PIVOT * degrees).any():
            raise InputError(
                "Some parts of the graph are joined by edges too weak, beside the others, for "
                "float64 to find the resistance. Set the weakest edges to 0.",
                kind="undefined distance",
            )
        points = lapack.dtrtri(laplacian.T, lower=True, overwrite_c=True)[0].T
    for row in range(len(points)):
        points[row, :row] = 0.0
    points[ground, ground] = 0.0
    return squared(euclidean_matrix(points, threads), 1 / unit, threads)


def _diffusion_distances(weights: csr_array, threads: int) -> Floats:
    """The distances between the rows of the normalised Laplacian L.

    They are those between the rows of its eigenvectors times its eigenvalues, since the inner
    products of both are `L^2`.
    """
    weights = weights / weights.max()
    edges = weights - diags_array(weights.diagonal())
    scaling = diags_array(weights.sum(axis=1) ** -0.5)
    laplacian = csr_array(scaling @ (diags_array(edges.sum(axis=1)) - edges) @ scaling)
    n = laplacian.shape[0]
    if _SPARSE_TERM * np.square(np.diff(laplacian.indptr), dtype=float).sum() > n**3:
        return euclidean_matrix(laplacian.toarray(), threads)
    # Each row has an entry of the other's opposite sign or 0 on the diagonal, so little cancels.
    lengths = laplacian.multiply(laplacian).sum(axis=1)
    products = (laplacian @ laplacian).toarray()
    return symmetric_matrix(
        n, lambda i, j: np.sqrt(lengths[i, None] + lengths[j] - 2 * products[i, j]), threads
    )


GRAPH_METRICS = (
    GraphMetric(
        "shortest_path",
        _shortest_paths,
        reads_weights=False,
        matrices=2,
        negative_type=False,
        takes_lengths=True,
    ),
    GraphMetric("resistance", _resistances, reads_weights=False, matrices=3),
    GraphMetric("diffusion", _diffusion_distances, reads_weights=True, matrices=3),
)
