"""Spaces whose matrix of distances is singular, or almost so."""

import numpy as np
import pytest
from marks import seeds, slow
from metrics import spaces
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import magscale
from magscale.solvers import choice


def around(positions, length):
    gaps = np.abs(positions[:, None] - positions)
    return np.minimum(gaps, length - gaps)


def dense_weights(distances, scale):
    return np.linalg.solve(np.exp(-scale * distances), np.ones(len(distances)))


def assert_cutoff_is_0(result, distances):
    assert result.scale == 0
    assert len(result.stats.trace) < 40
    assert result.weights.min() >= 0
    assert_allclose(distances @ result.weights, result.weights @ distances[0], rtol=1e-10)


def products(result):
    return result.stats.float32_products + result.stats.float64_products


def survey(n):
    return np.unique(np.random.default_rng(0).integers(1, 6, (n, 8)), axis=0)


def bits(n, width):
    return np.unique(np.random.default_rng(0).integers(0, 2, (n, width)), axis=0)


@pytest.fixture
def as_if_large(monkeypatch):
    """Small spaces get the solvers of those with many thousands of points."""
    monkeypatch.setattr(choice, "_LARGEST_FALLBACK", 400)
    monkeypatch.setattr(choice, "_dense_is_quicker", lambda *_: False)


@pytest.mark.parametrize(("n", "seed"), [(300, 3), *(slow(200, k) for k in range(8)), slow(600, 0)])
def test_a_ring_with_uneven_edges_has_the_cutoff_0(n, seed):
    lengths = np.random.default_rng(seed).uniform(0.5, 1.5, n)
    graph = np.roll(np.diag(lengths), 1, axis=1)
    result = magscale.cutoff(graph + graph.T, metric="shortest_path")
    assert_cutoff_is_0(result, around(np.cumsum(lengths) - lengths, lengths.sum()))


@pytest.mark.parametrize(("n", "seed"), [(300, 2), *(slow(300, k) for k in (4, 8, 9, 10))])
def test_places_on_the_equator_have_the_cutoff_0(n, seed):
    longitudes = np.random.default_rng(seed).uniform(-180, 180, n)
    result = magscale.cutoff(np.c_[np.zeros(n), longitudes], metric="great_circle")
    assert_cutoff_is_0(result, around(longitudes, 360))


@pytest.mark.parametrize("seed", seeds(6, everyday=1))
def test_the_cutoff_of_a_slightly_bent_ring(seed):
    random = np.random.default_rng(seed)
    positions = random.random(24)
    distances = around(positions, 1) + 1e-4 * cdist(*[random.random((24, 2))] * 2)
    scale = magscale.cutoff(distances, metric="precomputed").scale
    below, above = (spaces.precise_weights(distances, scale * (1 + h)) for h in (-1e-8, 1e-8))
    assert below.min() < 0 < above.min()


@pytest.mark.parametrize(
    ("data", "metric", "scale"),
    [(survey(900), "cityblock", 0.002), (bits(900, 12), "hamming", 1.0)],
    ids=["survey", "bits"],
)
def test_iteration_gives_way_to_a_factorisation(data, metric, scale, as_if_large):
    result = magscale.weighting(data, scale, metric=metric)
    assert_allclose(result.weights, dense_weights(cdist(data, data, metric), scale), atol=1e-7)
    assert products(result) <= 101
    assert result.stats.solver == "dense"


def test_only_the_slow_scales_of_a_function_are_factorised(as_if_large, monkeypatch):
    factorised, solve = [], choice.CholeskySolver.solve

    def spy(solver, scale, *arguments):
        factorised.append(scale)
        return solve(solver, scale, *arguments)

    monkeypatch.setattr(choice.CholeskySolver, "solve", spy)
    data, scales = bits(900, 12), [1, 2, 40, 50, 60]
    function = magscale.magnitude_function(data, scales, metric="hamming")
    distances = cdist(data, data, "hamming")
    expected = [dense_weights(distances, scale).sum() for scale in scales]
    assert_allclose(function.magnitudes, expected, rtol=1e-9)
    assert len(factorised) == 2
    assert products(function) < 350


@pytest.mark.parametrize("options", [{"solver": "iterative"}, {"memory": 0}], ids=str)
def test_iteration_goes_on_if_it_is_asked_for_or_nothing_fits(options, as_if_large, monkeypatch):
    monkeypatch.setattr(choice, "_dense", lambda *_: pytest.fail("a matrix was stored"))
    data = bits(900, 12)
    result = magscale.weighting(data, 2.0, metric="hamming", **options)
    assert spaces.residual(cdist(data, data, "hamming"), result) <= 1e-10
    assert products(result) > 101
    assert result.stats.solver == "iterative"


def test_a_search_that_can_iterate_down_to_0_keeps_to_its_budget(as_if_large):
    turns = np.arange(450) + 0.5
    spiral = np.c_[np.degrees(np.arcsin(1 - turns / 225)), turns * 137.50776 % 360]
    result = magscale.cutoff(spiral, metric="great_circle", memory="1M")
    assert (result.scale, result.stats.solver) == (0, "iterative")
    latitudes, longitudes = np.radians(spiral).T
    vectors = np.c_[np.cos(longitudes), np.sin(longitudes), np.tan(latitudes)]
    limit = np.linalg.solve(np.arccos(1 - cdist(vectors, vectors, "cosine")), np.ones(450))
    assert_allclose(result.weights, limit / limit.sum(), atol=1e-7)


@pytest.mark.parametrize(("rings", "memory"), [(16, None), slow(20, "3M"), slow(30, None)])
def test_cutoff_of_a_grid_of_places(rings, memory, as_if_large):
    latitudes = (np.arange(rings) + 0.5) * 180 / rings - 90
    places = spaces.grid(latitudes, np.arange(2 * rings) * 180 / rings)
    result = magscale.cutoff(places, metric="great_circle", memory=memory)
    assert result.scale == 0
    assert len(result.stats.trace) < (60 if memory else 25)
    # Opposite places, and those of one latitude, have the same weight at every scale.
    weights = result.weights.reshape(rings, -1)
    assert_allclose(weights, np.broadcast_to(weights[::-1, :1], weights.shape), atol=1e-9)


@pytest.mark.parametrize("seed", seeds(8, everyday=1))
@pytest.mark.parametrize(("levels", "columns"), [(2, 6), (4, 3)])
def test_tied_rows_keep_their_digits_down_to_0(levels, columns, seed):
    rows = np.unique(np.random.default_rng(seed).integers(0, levels, (32, columns)), axis=0)
    distances = cdist(rows, rows, "cityblock")
    for scale in (0, 2**-20):
        weights = magscale.weighting(rows, scale, metric="cityblock").weights
        assert_allclose(weights, spaces.precise_weights(distances, scale or 2**-50), atol=1e-11)


@pytest.mark.parametrize("solver", ["auto", "iterative"])
@pytest.mark.parametrize("metric", ["cosine", "sqeuclidean"])
def test_a_function_keeps_its_other_scales_if_the_weights_have_no_limit(metric, solver):
    data = np.random.default_rng(0).standard_normal((100, 2))
    with pytest.warns(RuntimeWarning, match="weights at scale 0 are NaN"):
        function = magscale.magnitude_function(data, weights=True, metric=metric, solver=solver)
    plain = magscale.magnitude_function(data, metric=metric, solver=solver)
    assert_array_equal(function.magnitudes, plain.magnitudes)
    assert_array_equal(function.residuals, plain.residuals)
    assert np.isnan(function.weights[0]).all()
    assert_allclose(function.weights[1:].sum(axis=1), plain.magnitudes[1:], rtol=1e-9)
