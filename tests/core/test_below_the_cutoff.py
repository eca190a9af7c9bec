"""Many scales in step, the convergence scale, stored matrices and wide data."""

import tracemalloc

import numpy as np
import pytest
from core.oracle import assert_is_cutoff, dense_weights
from scipy.spatial.distance import cdist

import magscale
from magscale import _native
from magscale.algorithms import active_set
from magscale.geometry import build_space
from magscale.geometry.metrics.gram import gram_distances
from magscale.operators import Backend, Kernel, MatrixFreeOperator, Precision

GRIDS = {
    "even": np.linspace(0, 40, 30)[1:],
    "offset, with gaps": np.linspace(0.37, 9, 64)[[0, 1, 2, 5, 9, 10, 20, 33, 40, 63]],
    "almost even": np.linspace(1, 5, 5) * [1, 1, 1 + 1e-12, 1, 1],
    "too long for one run": np.linspace(0.1, 7, 70),
}


def gaussian(n, m, seed=0):
    return np.random.default_rng(seed).standard_normal((n, m))


@pytest.mark.parametrize("build", _native.instruction_sets())
@pytest.mark.parametrize("grid", GRIDS)
def test_products_at_many_scales(grid, build, monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", build)
    space, scales = build_space(gaussian(290, 2), "euclidean"), GRIDS[grid]
    vectors = np.random.default_rng(1).random((len(scales), 1, space.n))
    exact = vectors @ np.exp(-scales[:, None, None] * cdist(space.points, space.points))
    operator = MatrixFreeOperator(space, Backend(2))
    for precision, rtol in ((Precision.FLOAT64, 2e-14), (Precision.FLOAT32, 1e-5)):
        for atol in (0.0, 1e-3):
            product = operator.plan(Kernel.SIMILARITY, scales, atol=atol, precision=precision)
            found = product.matmat(vectors)
            allowed = rtol * exact + found.skipped_bound[..., None]
            assert np.all(np.abs(found.values - exact) <= allowed)


@pytest.mark.parametrize("grid", ["even", "offset, with gaps"])
@pytest.mark.parametrize("m", [2, 70])
def test_each_scale_of_a_function_has_its_true_residual(m, grid):
    X = gaussian(500, m)
    X[:20] = X[20:40] + 1e-4 * X[40:60]
    scales = np.r_[GRIDS[grid] / m, 1e-5]
    function = magscale.magnitude_function(X, scales, weights=True, solver="iterative")
    distances = cdist(X, X)
    for scale, weights, residual in zip(scales, function.weights, function.residuals, strict=True):
        assert np.abs(1 - np.exp(-scale * distances) @ weights).max() - 1e-13 <= residual <= 1e-10


@pytest.mark.parametrize("solver", ["iterative", "dense"])
@pytest.mark.parametrize("m", [2, 40])
def test_the_convergence_scale_takes_few_solves_and_has_all_its_digits(m, solver):
    X, steps = gaussian(500, m), []
    X[:20] = X[20:40] + 1e-3 * X[40:60]
    scale = magscale.convergence_scale(X, 0.9, solver=solver, merge=0, progress=steps.append)
    assert dense_weights(cdist(X, X), scale).sum() == pytest.approx(450, rel=1e-11)
    assert len(steps) <= 5


@pytest.mark.parametrize("offset", [0.0, 1e4])
def test_gram_distances_keep_the_digits_of_close_pairs(offset):
    X = gaussian(250, 600) + offset
    X[:3] = X[[10, 200, 249]] + 1e-7 * gaussian(3, 600, seed=1)
    np.testing.assert_allclose(gram_distances(X), cdist(X, X), rtol=1e-13)


@pytest.mark.slow
def test_a_matrix_of_negative_type_is_iterated_on_in_one_copy_and_left_as_it_was():
    X = gaussian(1501, 5)
    distances = cdist(X, X)
    space = magscale.Space(distances, metric="precomputed")
    tracemalloc.start()
    result = magscale.cutoff(space, memory=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.stats.solver, peak < distances.nbytes / 2) == ("iterative", True)
    assert_is_cutoff(X, result, scan=())
    np.testing.assert_array_equal(space._finite.distances * space._finite.unit, distances)


def test_a_large_indefinite_matrix_is_still_factorised():
    # The complete bipartite graph has equal weights at every scale, so no iteration would notice.
    left = np.arange(420) < 210
    distances = np.where(left[:, None] != left, 1.0, 2.0) - 2 * np.eye(420)
    result = magscale.cutoff(distances, metric="precomputed", solver="iterative")
    assert result.stats.solver == "dense"
    assert result.scale == pytest.approx(np.log(209), rel=1e-8)


def test_long_rows_keep_the_digits_of_close_pairs():
    X = 1e3 + gaussian(230, 600)
    X[200:] = X[:30] + 1e-7 * gaussian(30, 600, seed=1)
    np.testing.assert_allclose(gram_distances(X), cdist(X, X), rtol=1e-13)
    assert gram_distances(np.repeat(X[:2], 50, axis=0) + 1e-3 * gaussian(100, 600)) is None


@pytest.mark.parametrize("n", [60, 450])
def test_wide_data(n):
    X = gaussian(n, 500) * np.geomspace(5, 0.1, 500) * np.linspace(0.2, 1, n)[:, None]
    assert_is_cutoff(X, magscale.cutoff(X), scan=())
    function = magscale.magnitude_function(X, [0, 1e-6, 0.1], weights=True)
    for scale, weights in zip(function.scales, function.weights, strict=True):
        np.testing.assert_allclose(weights, dense_weights(cdist(X, X), scale), atol=1e-8)


@pytest.mark.slow
def test_looking_ahead_saves_rounds_and_changes_no_answer(monkeypatch):
    X = np.random.default_rng(0).random((6500, 2))
    ahead = magscale.max_diversity(X, 15)
    monkeypatch.setattr(active_set, "look_ahead", lambda *_: None)
    plain = magscale.max_diversity(X, 15)
    assert len(ahead.stats.trace) < len(plain.stats.trace)
    np.testing.assert_allclose(ahead.distribution, plain.distribution, atol=1e-9)
    rows = np.exp(-15 * cdist(X[::13], X)) @ ahead.distribution * ahead.diversity
    assert rows.min() >= 1 - 1e-9
