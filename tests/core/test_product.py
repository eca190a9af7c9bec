"""The native product against a naive one, on every build that this processor runs."""

import numpy as np
import pytest
from core.oracle import assert_is_cutoff, row_residuals
from scipy.spatial.distance import cdist

import magscale
from magscale import _native
from magscale.geometry import build_space
from magscale.operators.interface import Kernel
from magscale.operators.matrix_free import SimdOperator


@pytest.fixture(params=_native.instruction_sets())
def build(request, monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", request.param)
    assert _native.instruction_set() == request.param


def naive_products(distances, kernel, vectors):
    similarity = np.exp(-kernel.scale * distances)
    if not kernel.saturation:
        return vectors @ similarity, vectors @ (-distances * similarity)
    saturation = -np.expm1(-kernel.scale * distances) / kernel.scale
    return vectors @ saturation, vectors @ ((distances * similarity - saturation) / kernel.scale)


@pytest.mark.usefixtures("build")
@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize(
    ("n", "dimension", "threads"),
    [(2, 1, 1), (47, 2, 3), (49, 4, 2), (97, 5, 5), (193, 9, 1), (385, 193, 2), (611, 3, 64)],
)
def test_product_matches_a_naive_one(n, dimension, threads, metric):
    rng = np.random.default_rng(n)
    space = build_space(1e6 + rng.standard_normal((n, dimension)), metric)
    distances = cdist(space.points, space.points, metric)
    operator = SimdOperator(space, threads)
    for saturation in (False, True):
        kernel = Kernel(1.7 / distances.mean(), saturation)
        for single, tolerance in ((False, 1e-14), (True, 3e-6)):
            for count, slopes in ((1, False), (1, True), (2, False), (2, True)):
                vectors = rng.standard_normal((count, n)) * [[1e-40], [1e40]][:count]
                products = operator.plan(kernel, single=single).multiply(vectors, slopes)
                values, derivatives = naive_products(distances, kernel, vectors)
                sizes = naive_products(distances, kernel, np.abs(vectors))
                assert np.all(np.abs(products[:count] - values) <= tolerance * sizes[0])
                if slopes:  # the saturation's slope is a short series, since it only steers
                    allowed = max(tolerance, 3e-8 * saturation) * 3 * np.abs(sizes[1])
                    assert np.all(np.abs(products[count:] - derivatives) <= allowed)
    assert operator.closest == pytest.approx(distances[distances > 0].min(), rel=1e-4)


@pytest.mark.usefixtures("build")
@pytest.mark.parametrize("dimension", [3, 40])
@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-14), (True, 1e-5)])
def test_close_pairs_in_wide_tiles_do_not_cancel(dimension, single, tolerance):
    rng = np.random.default_rng(0)
    points = np.repeat(rng.standard_normal((101, dimension)), 3, axis=0)
    space = build_space(points + 1e-9 * rng.standard_normal(points.shape), "euclidean")
    kernel, vector = Kernel(3e8), rng.random((1, space.n))
    product = SimdOperator(space, 2).plan(kernel, single=single).multiply(vector, False)
    expected = naive_products(cdist(space.points, space.points), kernel, vector)[0]
    np.testing.assert_allclose(product, expected, rtol=tolerance)


@pytest.mark.usefixtures("build")
def test_a_whole_search_on_each_build():
    points = np.random.default_rng(1).standard_normal((500, 3))
    assert_is_cutoff(points, magscale.cutoff(points, solver="iterative"), scan=())


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("shape", ["uniform", "heavy", "clumps"])
def test_the_bound_on_skipped_tiles_bounds(shape, metric):
    rng = np.random.default_rng(2)
    points = {
        "uniform": rng.random((1500, 2)),
        "heavy": np.tanh(rng.standard_cauchy((1500, 3)) / 20),
        # Each tile is almost a point, so the bound has no slack of its own.
        "clumps": np.repeat(rng.random((32, 1)), 48, axis=0) + 1e-9 * rng.random((1536, 1)),
    }[shape]
    space = build_space(points, metric)
    distances = cdist(space.points, space.points, metric)
    vector = rng.random((1, space.n)) ** 4
    for scale in (10.0, 100.0):
        exact = vector @ np.exp(-scale * distances)
        rounding = 1e-14 * exact.max()
        for slack in (1e-1, 1e-4, 1e-9):
            operator = SimdOperator(space, 2)
            plan = operator.plan(Kernel(scale), slack=slack, sizes=vector[0])
            missed = np.abs(exact - plan.multiply(vector, False)).max()
            assert missed - rounding <= plan.bound <= slack * (1 + 1e-8)
            if slack == 1e-1:
                assert missed > rounding  # something was skipped


@pytest.mark.parametrize("n", [46_342, 65_537])
def test_sizes_whose_squares_overflow_32_bits(n):
    rng = np.random.default_rng(n)
    points = rng.random((n, 2))
    result = magscale.weighting(points, 600.0)
    rows = np.r_[0, n - 1, result.weights.argmin(), rng.integers(n, size=40)]
    assert row_residuals(points, 600.0, result.weights, rows).max() <= result.residual + 1e-14


def test_every_pair_is_reached_past_65536_points():
    n = 66_001
    space = build_space(np.arange(n, dtype=float)[:, None], "euclidean")
    plan = SimdOperator(space, 2).plan(Kernel(0.0, saturation=True), single=True)
    sums = plan.multiply(np.ones((1, n)), False)[0][space.point_of_row] * space.unit
    below, above = np.arange(n), np.arange(n)[::-1]
    np.testing.assert_allclose(sums, (below * (below + 1) + above * (above + 1)) / 2, rtol=2e-6)


def test_an_unknown_build_is_refused(monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", "avx9")
    with pytest.raises(magscale.InputError, match=r"MAGSCALE_SIMD is 'avx9'.*baseline"):
        magscale.weighting([[0.0], [1.0]], 1.0, solver="iterative")


def test_kept_distances_change_no_bit(monkeypatch):
    points = np.random.default_rng(3).standard_normal((601, 50))
    kept = magscale.cutoff(points)
    monkeypatch.setattr("magscale.operators.tiles.available_memory", lambda: 0)
    np.testing.assert_array_equal(magscale.cutoff(points).weights, kept.weights)
