"""Blocks of distances in plain NumPy and SciPy, sharing no code with the library's geometry."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, csr_matrix
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist, pdist, squareform

from magscale.arrays import Floats, Indices

# |x|^2 + |y|^2 - 2 x.y loses three digits where it falls below this share of |x|^2.
CLOSE = 1e-3
GRAPH_METRICS = ("shortest_path", "resistance", "diffusion")
SPARSE_METRICS = ("euclidean", "cityblock", "chord", "cosine", "jaccard")

Some = slice | Indices
Distances = Callable[[Some, Some], Floats]


def distances_of(data: Floats | csr_array, metric: str, groups: Indices | None) -> Distances:
    """Rows with one number in `groups` are measured as the row that stands for them."""
    metric = "jaccard" if metric == "tanimoto" else metric
    entries = data if isinstance(data, np.ndarray) else data.data
    if metric in GRAPH_METRICS:
        return _stored(_on_a_graph(csr_array(data), metric), groups)
    if metric == "similarity":
        return _from_similarities(data, groups)
    if metric in ("jaccard", "hamming") and ((entries == 0) | (entries == 1)).all():
        return _most_central(_of_bits(data, metric), data.shape[0], groups)
    if isinstance(data, csr_array):
        if metric in SPARSE_METRICS:
            return _most_central(_of_sparse_rows(data, metric), data.shape[0], groups)
        data = data.toarray()
    if metric not in ("euclidean", "chord", "cityblock", "great_circle"):
        # Some of SciPy's metrics are fitted to all the points, so they cannot be taken by blocks.
        stored = data if metric == "precomputed" else pdist(data, metric)  # type: ignore[call-overload]
        return _stored(squareform(stored) if stored.ndim == 1 else stored, groups)
    return _of_coordinates(data, metric, groups)


def _of_coordinates(points: Floats, metric: str, groups: Indices | None) -> Distances:
    if metric == "chord":
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
    if metric == "great_circle":
        (sin_lat, sin_lon), (cos_lat, cos_lon) = (
            np.sin(np.radians(points.T)),
            np.cos(np.radians(points.T)),
        )
        points = np.column_stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
    if groups is not None:
        points = points[_first_of_each(groups, np.lexsort(points.T[::-1]))]
    if metric == "cityblock":
        return lambda rows, columns: cdist(points[rows], points[columns], "cityblock")
    if metric == "great_circle":
        return lambda rows, columns: (
            2
            * np.arctan2(
                cdist(points[rows], points[columns]), cdist(points[rows], -points[columns])
            )
        )
    return _euclidean(points)


def _euclidean(points: Floats) -> Distances:
    """Distances by one matrix product, with close pairs taken again as differences."""
    centred = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)[:, None]
    ones = np.ones_like(squares)
    left = np.hstack([centred, squares, ones])
    right = np.hstack([-2 * centred, ones, squares])
    trusted_from = CLOSE * squares

    def distances(rows: Some, columns: Some) -> Floats:
        block: Floats = left[rows] @ right[columns].T
        close = np.flatnonzero(block <= trusted_from[rows])
        if len(close) > block.size / 20:
            return cdist(points[rows], points[columns])
        row, column = np.divmod(close, block.shape[1])
        gaps = points[rows][row] - points[columns][column]
        block[row, column] = np.einsum("ij,ij->i", gaps, gaps)
        return np.sqrt(block, out=block)

    return distances


def _of_bits(data: Floats | csr_array, metric: str) -> Distances:
    bits = data.astype(np.float32) if isinstance(data, np.ndarray) else _without_empty_columns(data)
    ones = np.asarray(data.sum(axis=1))

    def distances(rows: Some, columns: Some) -> Floats:
        shared = _dense(bits[rows] @ bits[columns].T)
        apart = ones[rows][:, None] + ones[columns] - 2 * shared
        return np.asarray(
            apart / (np.maximum(apart + shared, 1) if metric == "jaccard" else data.shape[1])
        )

    return distances


def _of_sparse_rows(data: csr_array, metric: str) -> Distances:
    points = _without_empty_columns(data)
    if metric == "jaccard":
        return _of_bits(abs(points.sign()), metric)
    if metric == "cityblock":
        from sklearn.metrics.pairwise import manhattan_distances

        return lambda rows, columns: np.asarray(manhattan_distances(points[rows], points[columns]))
    if metric != "euclidean":
        points.data /= np.repeat(np.sqrt(points.power(2).sum(axis=1)), np.diff(points.indptr))
    squares = points.power(2).sum(axis=1)

    def distances(rows: Some, columns: Some) -> Floats:
        ones, others = points[rows], points[columns]
        block: Floats = squares[rows][:, None] + squares[columns] - 2 * _dense(ones @ others.T)
        row, column = np.nonzero(block <= CLOSE * squares[rows][:, None])
        if len(row):
            block[row, column] = (ones[row] - others[column]).power(2).sum(axis=1)
        return block / 2 if metric == "cosine" else np.sqrt(block)

    return distances


def _without_empty_columns(rows: csr_array) -> csr_array:
    used, places = np.unique(rows.indices, return_inverse=True)
    shape = rows.shape[0], max(len(used), 1)
    return csr_array((rows.data.copy(), places.astype(rows.indptr.dtype), rows.indptr), shape=shape)


def _on_a_graph(adjacency: csr_array, metric: str) -> Floats:
    adjacency = csr_array(adjacency.maximum(adjacency.T))
    adjacency.eliminate_zeros()
    if metric == "shortest_path":
        # Older SciPys take only 32-bit indices, which this constructor chooses where they fit.
        parts = adjacency.data, adjacency.indices, adjacency.indptr
        return shortest_path(csr_matrix(parts, shape=adjacency.shape))
    count, part_of = connected_components(adjacency)
    distances = np.full(adjacency.shape, np.inf)
    for members in (np.flatnonzero(part_of == part) for part in range(count)):
        weights = adjacency[members][:, members].toarray()
        degrees = weights.sum(axis=1)
        laplacian = np.diag(degrees) - weights
        if len(members) == 1:
            continue
        if metric == "resistance":
            # A constant added to every entry makes it invertible, and changes no resistance.
            inverse = np.linalg.inv(laplacian + laplacian.diagonal().mean() / len(members))
            block = inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
        else:
            rows = laplacian / np.sqrt(degrees) / np.sqrt(degrees)[:, None]
            block = _euclidean(rows)(slice(None), np.arange(len(rows)))
        distances[np.ix_(members, members)] = block
    return distances


def _from_similarities(values: Floats | csr_array, groups: Indices | None) -> Distances:
    standing = np.arange(values.shape[0])
    if groups is not None:
        standing = _first_of_each(groups, np.argsort(-values.sum(axis=1), kind="stable"))

    def block(ones: Indices, others: Indices) -> Floats:
        if isinstance(values, np.ndarray):
            return values[np.ix_(ones, others)]
        return _dense(values[ones][:, others])

    def distances(rows: Some, columns: Some) -> Floats:
        ones, others = standing[rows], standing[columns]
        mean = (block(ones, others).clip(0, 1) + block(others, ones).T.clip(0, 1)) / 2
        with np.errstate(divide="ignore"):
            return np.where(ones[:, None] == others, 0.0, -np.log(mean))

    return distances


def _stored(matrix: Floats, groups: Indices | None) -> Distances:
    """The distances of a whole matrix, as the mean of its two triangles with a diagonal of 0."""
    np.fill_diagonal(matrix, 0)
    standing = np.arange(len(matrix))
    if groups is not None:
        totals = sum(matrix.sum(axis=axis, where=np.isfinite(matrix)) for axis in (0, 1))
        standing = _first_of_each(groups, np.argsort(totals, kind="stable"))

    def distances(rows: Some, columns: Some) -> Floats:
        ones, others = standing[rows][:, None], standing[columns]
        return 0.5 * matrix[ones, others] + 0.5 * matrix[others, ones]

    return distances


def _most_central(distances: Distances, n: int, groups: Indices | None) -> Distances:
    """With each group measured as its row of the least sum of distances."""
    if groups is None:
        return distances
    totals, merged = np.zeros(n), np.flatnonzero(np.bincount(groups)[groups] > 1)
    for rows in np.array_split(merged, 1 + len(merged) * n // 2**22):
        totals[rows] = distances(rows, slice(None)).sum(axis=1)
    standing = _first_of_each(groups, np.argsort(totals, kind="stable"))
    return lambda rows, columns: distances(standing[rows], standing[columns])


def _first_of_each(groups: Indices, order: Indices) -> Indices:
    """For each row, the row of its group that comes first in `order`."""
    _, first = np.unique(groups[order], return_index=True)
    chosen: Indices = order[first][groups]
    return chosen


def _dense(block: object) -> Floats:
    return np.asarray(block.toarray() if hasattr(block, "toarray") else block, dtype=np.float64)
