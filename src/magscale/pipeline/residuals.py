"""`max |1 - Z w|` in plain NumPy. It shares no code with any solver, so it can judge them all."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from magscale.arrays import Floats, Indices

BLOCK = 256  # a block of distances and its exponential stay in the second-level cache
EVERY_ROW_UP_TO = 50_000
SAMPLED_ROWS = 500
# |x|^2 + |y|^2 - 2 x.y loses three digits where it falls below this share of |x|^2.
CLOSE = 1e-3

Claim = tuple[float, Floats]  # a scale, and the weights that a solver gives there
Kernel = Callable[[Floats], Floats]
Term = tuple[Kernel, Floats]
Distances = Callable[[slice | Indices, slice], Floats]


def true_residuals(
    data: Floats, metric: str, answers: Sequence[Claim], groups: Indices | None = None
) -> tuple[list[float], int]:
    """The residual of each (scale, weights), and the number of rows it was taken over.

    Rows with one number in `groups` were merged, and are measured as the row that stands for them.
    Large inputs get a seeded sample of rows, with each answer's row of least weight. At scale 0
    any weights that sum to 1 solve `Z w = 1`, so there `d w` must also be constant.
    """
    n = len(answers[0][1])
    unit = 1.0
    if metric == "euclidean":  # a power of two changes no digit, and keeps the squares in range
        unit = 2.0 ** np.frexp(np.abs(data).max())[1]
    distances = _distances_of(data / unit, metric, groups)
    terms = [(_similarity(scale * unit), weights) for scale, weights in answers]
    connected = np.isfinite(data).all()
    limits = [index for index, (scale, _) in enumerate(answers) if scale == 0 and connected]
    terms += [(np.asarray, answers[index][1]) for index in limits]

    if n <= EVERY_ROW_UP_TO:
        products = _whole_products(distances, terms, n)
    else:
        sample = np.random.default_rng(0).choice(n, SAMPLED_ROWS, replace=False)
        rows = np.union1d(sample, [weights.argmin() for _, weights in answers])
        products = _row_products(distances, terms, n, rows)
    residuals = np.abs(1 - products[: len(answers)]).max(axis=1)
    for index, levels in zip(limits, products[len(answers) :], strict=True):
        unevenness = np.abs(levels - levels.mean()).max() / (levels.mean() or 1)
        residuals[index] = np.maximum(residuals[index], abs(unevenness))
    return residuals.tolist(), products.shape[1]


def _similarity(scale: float) -> Kernel:
    def kernel(distances: Floats) -> Floats:
        if scale == 0:
            return np.isfinite(distances).astype(np.float64)
        block = distances * -scale
        return np.exp(block, out=block)

    return kernel


def _whole_products(distances: Distances, terms: list[Term], n: int) -> Floats:
    products = np.zeros((len(terms), n))
    for top in range(0, n, BLOCK):
        rows = slice(top, top + BLOCK)
        for left in range(top, n, BLOCK):
            columns = slice(left, left + BLOCK)
            block = distances(rows, columns)
            for product, (kernel, weights) in zip(products, terms, strict=True):
                values = kernel(block)
                product[rows] += values @ weights[columns]
                if left > top:
                    product[columns] += weights[rows] @ values
    return products


def _row_products(distances: Distances, terms: list[Term], n: int, rows: Indices) -> Floats:
    products = np.zeros((len(terms), len(rows)))
    for left in range(0, n, BLOCK):
        columns = slice(left, left + BLOCK)
        block = distances(rows, columns)
        for product, (kernel, weights) in zip(products, terms, strict=True):
            product += kernel(block) @ weights[columns]
    return products


def _distances_of(data: Floats, metric: str, groups: Indices | None) -> Distances:
    if metric not in ("euclidean", "chord", "cityblock"):
        return _stored(data, metric, groups)
    if metric == "chord":
        data = data / np.linalg.norm(data, axis=1, keepdims=True)
    if groups is not None:
        data = data[_first_of_each(groups, np.lexsort(data.T[::-1]))]
    if metric == "cityblock":
        return lambda rows, columns: cdist(data[rows], data[columns], "cityblock")
    return _euclidean(data)


def _stored(data: Floats, metric: str, groups: Indices | None) -> Distances:
    """The distances of a whole matrix, as the mean of its two triangles with a diagonal of 0."""
    # Some of SciPy's metrics are fitted to all the points, so they cannot be taken by blocks.
    stored = data if metric == "precomputed" else pdist(data, metric)  # type: ignore[call-overload]
    matrix: Floats = squareform(stored) if stored.ndim == 1 else stored
    np.fill_diagonal(matrix, 0)
    standing = np.arange(len(matrix))
    if groups is not None:
        totals = sum(matrix.sum(axis=axis, where=np.isfinite(matrix)) for axis in (0, 1))
        standing = _first_of_each(groups, np.argsort(totals, kind="stable"))

    def distances(rows: slice | Indices, columns: slice) -> Floats:
        ones, others = standing[rows, None], standing[columns]
        return 0.5 * matrix[ones, others] + 0.5 * matrix[others, ones]

    return distances


def _first_of_each(groups: Indices, order: Indices) -> Indices:
    """For each row, the row of its group that comes first in `order`."""
    _, first = np.unique(groups[order], return_index=True)
    chosen: Indices = order[first][groups]
    return chosen


def _euclidean(points: Floats) -> Distances:
    """Distances by one matrix product, with close pairs taken again as differences."""
    centred = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)[:, None]
    ones = np.ones_like(squares)
    left = np.hstack([centred, squares, ones])
    right = np.hstack([-2 * centred, ones, squares])
    trusted_from = CLOSE * squares

    def distances(rows: slice | Indices, columns: slice) -> Floats:
        block: Floats = left[rows] @ right[columns].T
        close = np.flatnonzero(block <= trusted_from[rows])
        if len(close) > block.size / 20:
            return cdist(points[rows], points[columns])
        row, column = np.divmod(close, block.shape[1])
        gaps = points[rows][row] - points[columns][column]
        block[row, column] = np.einsum("ij,ij->i", gaps, gaps)
        return np.sqrt(block, out=block)

    return distances
