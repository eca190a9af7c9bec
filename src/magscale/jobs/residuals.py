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

Answer = tuple[float, Floats]
Distances = Callable[[slice | Indices, slice], Floats]


def true_residuals(data: Floats, metric: str, answers: Sequence[Answer]) -> tuple[list[float], int]:
    """The residual of each (scale, weights), and the number of rows it was taken over.

    Large inputs get a seeded sample of rows, with each answer's row of least weight. At scale 0
    any weights that sum to 1 solve `Z w = 1`, so there `d w` must also be constant.
    """
    n = len(answers[0][1])
    distances = _distances_of(data, metric)
    if n <= EVERY_ROW_UP_TO:
        products = _whole_products(distances, answers, n)
    else:
        sample = np.random.default_rng(0).choice(n, SAMPLED_ROWS, replace=False)
        rows = np.union1d(sample, [weights.argmin() for _, weights in answers])
        products = _row_products(distances, answers, n, rows)
    residuals = [
        _residual(answer, product) for answer, product in zip(answers, products, strict=True)
    ]
    return residuals, products.shape[1]


def _residual(answer: Answer, product: Floats) -> float:
    scale, weights = answer
    if scale > 0:
        return float(np.abs(1 - product).max())
    level = product.mean()
    unevenness = np.abs(product / level - 1).max() if level else np.abs(product).max()
    # Parts infinitely far apart each weigh 1 in all.
    total = weights.sum()
    return float(max(unevenness, abs(total - max(1, round(total)))))


def _kernel(distances: Floats, scale: float) -> Floats:
    if scale == 0:
        return np.where(np.isfinite(distances), distances, 0)
    block = distances * -scale
    return np.exp(block, out=block)


def _whole_products(distances: Distances, answers: Sequence[Answer], n: int) -> Floats:
    products = np.zeros((len(answers), n))
    for top in range(0, n, BLOCK):
        rows = slice(top, top + BLOCK)
        for left in range(top, n, BLOCK):
            columns = slice(left, left + BLOCK)
            block = distances(rows, columns)
            for product, (scale, weights) in zip(products, answers, strict=True):
                kernel = _kernel(block, scale)
                product[rows] += kernel @ weights[columns]
                if left > top:
                    product[columns] += weights[rows] @ kernel
    return products


def _row_products(distances: Distances, answers: Sequence[Answer], n: int, rows: Indices) -> Floats:
    products = np.zeros((len(answers), len(rows)))
    for left in range(0, n, BLOCK):
        columns = slice(left, left + BLOCK)
        block = distances(rows, columns)
        for product, (scale, weights) in zip(products, answers, strict=True):
            product += _kernel(block, scale) @ weights[columns]
    return products


def _distances_of(data: Floats, metric: str) -> Distances:
    if metric == "chord":
        return _euclidean(data / np.linalg.norm(data, axis=1, keepdims=True))
    if metric == "euclidean":
        return _euclidean(data)
    if metric == "cityblock":
        return lambda rows, columns: cdist(data[rows], data[columns], "cityblock")
    # Some of SciPy's metrics are fitted to all the points, so they cannot be taken by blocks.
    stored = data if metric == "precomputed" else pdist(data, metric)  # type: ignore[call-overload]
    matrix: Floats = squareform(stored) if stored.ndim == 1 else stored
    return lambda rows, columns: matrix[rows, columns]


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
