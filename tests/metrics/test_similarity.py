"""`metric="similarity"`: Z itself, dense or sparse, against NumPy."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist

import magscale

GIVEN = {"metric": "similarity"}
ORDERS = [0, 0.5, 1, 2, math.inf]


def diversities(Z, p):
    p = p / p.sum()
    near, p = (Z @ p)[p > 0], p[p > 0]
    means = [
        np.exp(p @ np.log(near)) if q == 1 else (p @ near ** (q - 1)) ** (1 / (q - 1))
        for q in ORDERS[:-1]
    ]
    return 1 / np.array([*means, near.max()])


def power(Z, scale):
    return np.where(Z > 0, Z**scale, 0.0)


def scattered(n, symmetric):
    rng = np.random.default_rng(n)
    Z = rng.random((n, n)) * (rng.random((n, n)) < 4 / n)
    Z = np.maximum(Z, Z.T) if symmetric else Z
    np.fill_diagonal(Z, 1)
    return Z


def test_every_question_agrees_with_the_points():
    points = np.random.default_rng(0).normal(size=(40, 3))[[*range(40), 5]]
    Z = np.exp(-cdist(points, points))
    Z.setflags(write=False)
    result, reference = magscale.cutoff(Z, **GIVEN), magscale.cutoff(points)
    assert result.scale == pytest.approx(reference.scale, rel=1e-8)
    assert (result.stats.distinct, result.stats.dimension) == (40, None)
    for question, field in [
        (lambda X, **how: magscale.weighting(X, 0, **how), "weights"),
        (lambda X, **how: magscale.max_diversity(X, 0.3, **how), "distribution"),
        (lambda X, **how: magscale.magnitude_function(X, steps=4, **how), "magnitudes"),
    ]:
        assert_allclose(
            getattr(question(Z, **GIVEN), field), getattr(question(points), field), atol=1e-8
        )


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("scale", [0, 1, 2.5])
def test_diversity_and_spread(scale, form, symmetric):
    Z, counts = scattered(450, symmetric), np.random.default_rng(1).poisson(2, 450)
    found = magscale.diversity(form(Z), counts, scale, ORDERS, **GIVEN)
    assert_allclose(found, diversities(power(Z, scale), counts), rtol=1e-12)
    spread = (1 / power(Z, scale).sum(axis=1)).sum()
    assert magscale.spread(form(Z), scale, **GIVEN) == pytest.approx(spread, rel=1e-12)


def test_rows_of_an_asymmetric_matrix_are_the_points_compared():
    Z = pd.DataFrame([[1, 0.5], [0, 1]], index=["a", "b"], columns=["a", "b"])
    # (Z p) is 0.625 for a and 0.75 for b.
    found = magscale.diversity(Z, {"b": 3, "a": 1}, 1, 0, **GIVEN)
    assert found == pytest.approx(0.25 / 0.625 + 0.75 / 0.75)


@pytest.mark.parametrize(
    ("Z", "message"),
    [
        ([[1, 0.5], [0.2, 1]], "not symmetric: row 0, column 1 is 0.5, but row 1, column 0 is 0.2"),
        ([[1, 1, 0.5], [1, 1, 0.1], [0.5, 0.1, 1]], "Rows 0 and 1 have the similarity 1, but"),
    ],
)
def test_only_diversity_takes_a_matrix_without_distances(Z, message):
    expected = diversities(np.array(Z), np.ones(len(Z)))
    assert_allclose(magscale.diversity(Z, None, 1, ORDERS, **GIVEN), expected)
    for question in magscale.cutoff, magscale.magnitude_function, magscale.convergence_scale:
        with pytest.raises(magscale.InputError, match=message):
            question(Z, **GIVEN)
    for question in magscale.weighting, magscale.max_diversity:
        with pytest.raises(magscale.InputError, match=message):
            question(Z, 1, **GIVEN)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_is_removed_and_copies_are_found(dtype):
    rows = np.random.default_rng(2).random((30, 50)).astype(dtype)
    rows = np.vstack([rows, 3 * rows[:10]])
    unit = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    Z = unit @ (rows.T / np.linalg.norm(rows.T.copy(), axis=0))
    result = magscale.weighting(Z, 1, **GIVEN)
    assert result.stats.distinct == 30
    exact = np.linalg.solve(1 - cdist(rows[:30], rows[:30], "cosine"), np.ones(30)).sum()
    assert result.magnitude == pytest.approx(exact, rel=1e3 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_merge_is_a_distance(form):
    Z = np.kron(np.eye(250), [[1, 0.99], [0.99, 1]])
    assert magscale.spread(form(Z), 1, merge=0.011, **GIVEN) == pytest.approx(250)
    assert magscale.spread(form(Z), 1, merge=0.01, **GIVEN) == pytest.approx(500 / 1.99)
    assert magscale.spread(form(np.ceil(Z)), 1e9, **GIVEN) == pytest.approx(250)


def test_a_sparse_matrix_stays_sparse():
    n = 50_000
    Z = sparse.diags_array([0.25, 1.0, 0.5], offsets=[-1, 0, 1], shape=(n, n))
    tracemalloc.start()
    found = magscale.diversity(Z, None, 1, math.inf, **GIVEN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(n / 1.75)
    assert peak < 1000 * n


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((3, 1), -0.5, r"-0.5 in row 3, column 1. A similarity lies between 0 and 1.*\(1 \+ X\)"),
        ((3, 1), 1.5, "1.5 in row 3, column 1"),
        ((3, 1), np.nan, "(?i)nan in row 3, column 1"),
        ((2, 2), 0, "0.0 in row 2, column 2. Each point has the similarity 1"),
        (np.diag_indices(410), 0, "zeros on its diagonal.*metric='precomputed'"),
    ],
)
def test_fault_is_named(place, value, message, form):
    Z = scattered(410, symmetric=True)
    Z[place] = value
    with pytest.raises(magscale.InputError, match=message):
        magscale.spread(form(Z), 1, **GIVEN)


@pytest.mark.parametrize("data", [[0.5, 0.2, 0.1], np.ones((2, 3)), [], 1.0])
def test_shape(data):
    with pytest.raises(magscale.InputError, match="must be a square matrix"):
        magscale.spread(data, 1, **GIVEN)


@pytest.mark.parametrize("Z", [[[1, 0.5], [0.5, 1]], [[1, -0.5], [-0.5, 1]], sparse.eye_array(2)])
def test_a_similarity_passed_as_distances_is_told_its_option(Z):
    with pytest.raises(magscale.InputError, match="metric='similarity'"):
        magscale.cutoff(Z, metric="precomputed")


def neighbourhoods(n):
    """A kernel on points in the plane, cut off where it is small."""
    points = np.random.default_rng(n).uniform(0, n**0.5, (n, 2))
    distances = cdist(points, points)
    return np.where(distances < 2.5, np.exp(-distances), 0.0)


@pytest.mark.parametrize("scale", [pytest.param(0.3, marks=pytest.mark.slow), 1, 4])
def test_sparse_weighting_whatever_the_signs_of_the_eigenvalues(scale):
    Z = neighbourhoods(450)
    result = magscale.weighting(sparse.csr_array(Z), scale, **GIVEN)
    assert result.stats.solver == "iterative"
    assert np.abs(1 - power(Z, scale) @ result.weights).max() <= 1e-10


@pytest.mark.slow
def test_sparse_searches_agree_with_dense_ones():
    Z = neighbourhoods(420)
    given = sparse.csr_array(Z)
    assert magscale.cutoff(given, **GIVEN).scale == pytest.approx(
        magscale.cutoff(Z, **GIVEN).scale, rel=1e-8
    )
    magnitudes = magscale.magnitude_function(given, [1, 2, 3, 4], **GIVEN).magnitudes
    assert_allclose(magnitudes, [np.linalg.solve(Z**t, np.ones(420)).sum() for t in range(1, 5)])
    scale = magscale.convergence_scale(given, **GIVEN)
    assert np.linalg.solve(Z**scale, np.ones(420)).sum() == pytest.approx(0.95 * 420)
    shares = magscale.max_diversity(given, 1.5, **GIVEN).distribution
    near = Z**1.5 @ shares
    assert shares.min() == 0
    assert near.min() >= (1 - 1e-9) * (shares @ near)
    with pytest.raises(magscale.InputError, match="not positive definite at scale"):
        magscale.max_diversity(given, 0.1, **GIVEN)


@pytest.mark.slow
def test_definiteness_sets_the_cutoff_of_a_sparse_ring():
    # Its weights are all equal, and its least eigenvalue is 1 - 2 * 0.7^t.
    n = 6000
    ring = sparse.diags_array(
        [0.7, 0.7, 1.0, 0.7, 0.7], offsets=[1 - n, -1, 0, 1, n - 1], shape=(n, n)
    )
    assert magscale.cutoff(ring, **GIVEN).scale == pytest.approx(
        np.log(0.5) / np.log(0.7), rel=1e-8
    )
    assert magscale.weighting(ring, 1, **GIVEN).magnitude == pytest.approx(n / 2.4)


@pytest.mark.slow
def test_sparse_blocks_have_their_limit_at_scale_0():
    genus = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]  # three points on a line
    Z = sparse.block_diag([genus] * 140 + [[[1]]])
    for result in magscale.weighting(Z, 0, **GIVEN), magscale.cutoff(Z, **GIVEN):
        assert result.scale == 0
        assert_allclose(result.weights, [0.5, 0, 0.5] * 140 + [1], atol=1e-12)
    assert magscale.cutoff(sparse.eye_array(500), **GIVEN).magnitude == 500
