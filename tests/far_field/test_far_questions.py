"""Every question that the far field serves, against dense SciPy and closed forms."""

import numpy as np
import pytest
from core.oracle import assert_is_cutoff, dense_weights
from far_field.reference import PLACES, SHAPES, distances, places, points
from scipy.spatial.distance import cdist

import magscale
from magscale import _native
from magscale.algorithms.kkt import measure_violation
from magscale.api.call import start_call
from magscale.api.options import DEFAULTS
from magscale.geometry.spaces.sphere import unit_vectors
from magscale.operators import Precision, cuda
from magscale.operators.far_field.sums import KernelSum
from magscale.operators.far_field.tree import Tree
from magscale.solvers import choice

N = 1100
ITERATIVE = {"solver": "iterative", "threads": 1}


@pytest.fixture
def far_products(always_far, monkeypatch):
    """Fails a test in which no product took the far field."""
    calls, multiply = [], Tree.multiply
    monkeypatch.setattr(Tree, "multiply", lambda *given: calls.append(1) or multiply(*given))
    yield
    assert calls


def assert_residual_holds(result, d):
    if result.scale:
        true = np.abs(1 - np.exp(-result.scale * d) @ result.weights).max()
    else:
        true = np.abs(1 - d @ result.weights / (result.weights @ d @ result.weights)).max()
    assert true - 1e-13 <= result.residual <= 1e-10


@pytest.mark.parametrize("scale", [0, 0.2, 10])
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "flat"])
def test_a_weighting_is_proven(far_products, shape, dimension, scale):
    X = points(shape, N, dimension)
    result, d = magscale.weighting(X, scale, merge=0, **ITERATIVE), cdist(X, X)
    assert_residual_holds(result, d)
    if scale:
        assert result.magnitude == pytest.approx(dense_weights(d, scale).sum(), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("shape", PLACES)
def test_so_is_one_of_places(far_products, shape):
    X = places(shape, N)
    scale = 2000 if shape == "town" else 2
    result = magscale.weighting(X, scale, metric="great_circle", **ITERATIVE)
    assert_residual_holds(result, distances(unit_vectors(X), unit_vectors(X), sphere=True))


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0, 1e-4, 0.1, 0.35])
def test_the_whole_globe_takes_few_steps_at_a_small_scale(far_products, monkeypatch, scale):
    monkeypatch.setattr(choice, "_LARGEST_FALLBACK", 500)
    X = places("uniform", N)
    result = magscale.weighting(X, scale, metric="great_circle", memory=0, **ITERATIVE)
    assert_residual_holds(result, distances(unit_vectors(X), unit_vectors(X), sphere=True))
    assert result.stats.float32_products + result.stats.float64_products <= 40


def test_a_function_from_scale_0(far_products):
    X, scales = points("uniform", N, 2), [0, 0.1, 1, 3, 10, 100]
    exact = [dense_weights(cdist(X, X), scale).sum() for scale in scales]
    found = magscale.magnitude_function(X, scales, **ITERATIVE)
    np.testing.assert_allclose(found.magnitudes, exact, rtol=1e-9)


def test_the_cutoff_and_the_convergence_scale(far_products):
    X = points("uniform", N, 2)
    assert_is_cutoff(X, magscale.cutoff(X, **ITERATIVE), scan=(1.1, 2))
    scale = magscale.convergence_scale(X, 0.1, **ITERATIVE)
    assert dense_weights(cdist(X, X), scale).sum() == pytest.approx(N / 10, rel=1e-6)


@pytest.mark.parametrize("scale", [0.3, 30])
def test_the_maximum_meets_its_conditions(far_products, scale):
    X = points("curve", 1200, 2) if scale < 1 else points("uniform", N, 2)
    found = magscale.max_diversity(X, scale, **ITERATIVE)
    ordinariness = np.exp(-scale * cdist(X, X)) @ found.distribution * found.diversity
    assert found.distribution.min() >= 0
    assert ordinariness.min() >= 1 - 1e-9
    np.testing.assert_allclose(ordinariness[found.distribution > 0], 1, rtol=1e-9)


def test_the_gap_allows_for_errors_of_both_signs(always_far, monkeypatch):
    """One entry is too high by the whole bound, and the others, and so their mean, too low."""
    X, shares, bound = points("uniform", N, 2), np.full(N, 1 / N), 1e-9
    errors = np.where(np.arange(N) == 0, bound, -bound)
    options = DEFAULTS | ITERATIVE
    with start_call(X, options, scales=0) as call:
        known = call.space.as_targets(None)
        sums = np.exp(-5 * cdist(known, known)) @ shares
        monkeypatch.setattr(KernelSum, "multiply", lambda *given: sums + errors)
        monkeypatch.setattr(KernelSum, "bound", lambda *given: bound)
        found = measure_violation(call.problem, 5.0, shares, 5.0, 1e-6, Precision.FLOAT64)
    exact = (sums.mean() - sums) / min(sums.mean(), 1 - sums.mean())
    assert found.skipped / 2 < np.abs(found.values - exact).max() <= found.skipped


def test_diversity_keeps_its_digits_for_a_rare_isolated_point(far_products):
    X, shares = points("uniform", N, 2), np.ones(N)
    X[0], shares[0] = 4, 1e-12
    shares /= shares.sum()
    ordinariness = np.exp(-8 * cdist(X, X)) @ shares
    found = magscale.diversity(X, shares, 8, [0, 2])
    np.testing.assert_allclose(
        found, [shares @ (1 / ordinariness), 1 / (shares @ ordinariness)], rtol=1e-10
    )


@pytest.mark.parametrize(("power", "scale"), [(8, 1), (1, 100)])
def test_so_it_does_for_shares_that_fall_to_the_least_float(far_products, power, scale):
    """At the large scale, most points are isolated."""
    X = points("uniform", N, 2)
    shares = np.exp(-730 * X[:, 0] ** power)
    shares /= shares.sum()
    ordinariness = np.exp(-scale * cdist(X, X)) @ shares
    found = magscale.diversity(X, shares, scale, [0, np.inf])
    np.testing.assert_allclose(
        found, [shares @ (1 / ordinariness), 1 / ordinariness.max()], rtol=1e-10
    )


def test_distances_that_underflow_do_not_stop_the_planner():
    X = 1e-200 * points("uniform", 8000, 2)
    X[0] = 1
    shares, far = np.array([1, 7999]) / 8000, np.exp(-(2**0.5))
    exact = 1 / (shares @ [[1, far], [far, 1]] @ shares)
    assert magscale.diversity(X, None, 1, 2, merge=0) == pytest.approx(exact, rel=1e-10)


def test_communities_with_their_own_points(far_products):
    X = points("uniform", N, 2)
    counts = np.column_stack([X[:, 0] < 0.6, np.ones(N)]) * (1 + X[:, 1:])
    shares = counts / counts.sum(axis=0)
    ordinariness = np.exp(-20 * cdist(X, X)) @ shares
    found = magscale.metacommunity(X, counts, 20, [0]).communities["normalized_alpha"]
    np.testing.assert_allclose(np.ravel(found), (shares / ordinariness).sum(axis=0), rtol=1e-10)


def test_novelty(far_products):
    X, Y = points("uniform", N, 2), 2 * points("clusters", 700, 2)
    exact = 1 - np.exp(-3 * cdist(Y, X)) @ dense_weights(cdist(X, X), 3)
    np.testing.assert_allclose(magscale.novelty(X, Y, 3, **ITERATIVE), exact, rtol=0, atol=1e-9)


def test_a_gpu_leaves_the_far_field_to_the_cores(far_products, monkeypatch):
    monkeypatch.setattr(cuda, "open_device", lambda rank=0: _native.emulated_device())
    X = points("uniform", N, 2)
    on_gpu, on_cpu = (magscale.weighting(X, 1.0, device=d, **ITERATIVE) for d in ("cuda", "cpu"))
    np.testing.assert_array_equal(on_gpu.weights, on_cpu.weights)


@pytest.mark.slow
def test_a_hundred_thousand_points_on_a_circle():
    """Evenly spaced points all have the same weight, which is 1 over a row's sum."""
    angles = 2 * np.pi * np.arange(100_000) / 100_000
    found = magscale.weighting(np.column_stack([np.cos(angles), np.sin(angles)]), 1.0)
    assert found.magnitude == pytest.approx(1 / np.exp(-2 * np.sin(angles / 2)).mean(), rel=1e-10)


@pytest.mark.slow
def test_a_large_weighting_has_the_same_bits_on_any_threads_and_takes_few_steps():
    X = points("clusters", 30_000, 3)
    one, three = (magscale.weighting(X, 1.0, threads=threads) for threads in (1, 3))
    np.testing.assert_array_equal(one.weights, three.weights)
    assert one.stats.float32_products + one.stats.float64_products <= 30
    assert np.abs(1 - np.exp(-cdist(X[:200], X)) @ one.weights).max() <= one.residual <= 1e-10
