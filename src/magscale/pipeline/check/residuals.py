"""`max |1 - Z w|` in plain NumPy. It shares no code with any solver, so it can judge them all."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.pipeline.check.plain_distances import Distances, distances_of

BLOCK = 256  # a block of distances and its exponential stay in the second-level cache
EVERY_ROW_UP_TO = 50_000
SAMPLED_ROWS = 500

Claim = tuple[float, Floats]  # a scale, and the weights that a solver gives there
Kernel = Callable[[Floats], Floats]
Term = tuple[Kernel, Floats]


def true_residuals(
    data: Any, metric: str, answers: Sequence[Claim], groups: Indices | None = None
) -> tuple[list[float], int]:
    """The residual of each (scale, weights), and the number of rows it was taken over.

    `data` is an array or sparse rows.
    Rows with one number in `groups` were merged, and are measured as the row that stands for them.
    Large inputs get a seeded sample of rows, with each answer's row of least weight. At scale 0
    any weights that sum to 1 solve `Z w = 1`, so there `d w` must also be constant.
    """
    n = len(answers[0][1])
    unit = 1.0
    if metric == "euclidean":  # a power of two changes no digit, and keeps the squares in range
        unit = 2.0 ** np.frexp(abs(data).max())[1]
    distances = distances_of(data / unit, metric, groups)
    terms = [(_similarity(scale * unit), weights) for scale, weights in answers]
    limits = [index for index, (scale, _) in enumerate(answers) if scale == 0]
    terms += [(np.asarray, answers[index][1]) for index in limits]

    with np.errstate(invalid="ignore"):  # `d w` has no meaning where a distance is infinite
        if n <= EVERY_ROW_UP_TO:
            products = _whole_products(distances, terms, n)
        else:
            sample = np.random.default_rng(0).choice(n, SAMPLED_ROWS, replace=False)
            rows = np.union1d(sample, [weights.argmin() for _, weights in answers])
            products = _row_products(distances, terms, n, rows)
    residuals = np.abs(1 - products[: len(answers)]).max(axis=1)
    for index, levels in zip(limits, products[len(answers) :], strict=True):
        if not np.isfinite(levels).all():
            continue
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
