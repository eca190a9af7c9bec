"""The stored metrics against SciPy, at sizes that take the threads and the matrix products."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.geometry import build_space

COUNTED = ["dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule"]
BY_PRODUCTS = ["correlation", "cosine", "mahalanobis", "minkowski", "seuclidean", "sqeuclidean"]


def measured(rows, metric, threads=2):
    space = build_space(rows, metric, 0, threads)
    return space.distances[np.ix_(space.point_of_row, space.point_of_row)] * space.unit


@pytest.mark.parametrize(
    "metric", [*BY_PRODUCTS, *COUNTED, "braycurtis", "canberra", "chebyshev", "jensenshannon"]
)
def test_agrees_with_scipy_whatever_the_threads(metric):
    rows = np.random.default_rng(0).random((230, 70 if metric in COUNTED else 9))
    rows = rows < 0.5 if metric in COUNTED else rows
    distances = measured(rows, metric)
    assert_allclose(distances, squareform(pdist(rows, metric)), rtol=1e-12)
    assert_array_equal(distances, distances.T)
    assert_array_equal(distances, measured(rows, metric, threads=1))


def test_long_rows_and_whole_squares():
    rows = np.random.default_rng(1).integers(0, 255, (60, 300))
    assert_array_equal(measured(rows, "sqeuclidean"), squareform(pdist(rows, "sqeuclidean")))
    assert_allclose(measured(rows, "cosine"), squareform(pdist(rows, "cosine")), rtol=1e-13)


@pytest.mark.parametrize("metric", ["mahalanobis", "minkowski", "seuclidean", "sqeuclidean"])
def test_close_rows_keep_their_digits(metric):
    rows = np.random.default_rng(2).normal(1000, 1, (220, 8))
    rows[200:] = rows[:20] + np.geomspace(1e-11, 1e-2, 20)[:, None]
    assert_allclose(measured(rows, metric), squareform(pdist(rows, metric)), rtol=1e-11)


def test_a_small_cosine_distance_does_not_cancel():
    rng = np.random.default_rng(3)
    rows = rng.normal(size=(200, 30))
    rows[1] = rows[0] + 1e-7 * rng.normal(size=30)
    with mpmath.workdps(50):
        x, y = mpmath.matrix(rows[0].tolist()), mpmath.matrix(rows[1].tolist())
        exact = float(1 - (x.T * y)[0] / mpmath.norm(x) / mpmath.norm(y))
    assert measured(rows, "cosine")[0, 1] == pytest.approx(exact, rel=1e-7, abs=0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_cosine_takes_one_direction_as_one_point(dtype):
    rows = np.random.default_rng(4).normal(size=(30, 6)).astype(dtype)
    result = magscale.weighting(np.vstack([rows, rows * dtype(0.3)]), 3, metric="cosine")
    similarities = np.exp(-3 * squareform(pdist(rows.astype(float), "cosine")))
    assert result.stats.distinct == 30
    assert_allclose(2 * result.weights[:30], np.linalg.solve(similarities, np.ones(30)), atol=1e-9)


def test_cosine_names_a_zero_row():
    with pytest.raises(magscale.InputError, match=r"Row 1 of X is all zeros.*'cosine'"):
        magscale.cutoff([[1, 2], [0, 0]], metric="cosine")
