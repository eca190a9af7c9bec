"""Rows that agree up to rounding, or within `merge`, are one point, and honest rows are not."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from core.oracle import CASES, dense_weights
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist, squareform

import magscale
from magscale.frontend.named_data import NamedData
from magscale.frontend.shared_options import SharedOptions
from magscale.geometry import build_space
from magscale.geometry.copies import groups

pytestmark = pytest.mark.filterwarnings("error")

FIELD = Path(__file__).with_name("field")
OCTANT = np.loadtxt(FIELD / "octant.csv", delimiter=",")
STORED = {"metric": "precomputed"}


def partition(labels):
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse].tolist()


def merged(data, metric="euclidean", merge=None):
    return partition(build_space(data, metric, merge).point_of_row)


def distinct(data, **options):
    return magscale.Space(data, **options).distinct


def repeated(rng, n=40, copies=15):
    return rng.permutation(np.r_[:n, rng.integers(n, size=copies)])


def test_a_pole_sampled_eight_times_is_one_point():
    result = magscale.cutoff(OCTANT)
    assert (result.stats.distinct, result.scale) == (57, pytest.approx(3.814452, abs=1e-6))
    assert len(set(result.weights[OCTANT[:, 2] == 1])) == 1
    assert magscale.convergence_scale(OCTANT) == pytest.approx(34.473237, abs=1e-6)
    assert distinct(OCTANT, merge=0) == 64


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chord", "chebyshev", "sqeuclidean"])
def test_the_poles_and_seam_of_a_globe(metric, dtype):
    polar, turn = np.meshgrid(*(np.linspace(0, k * np.pi, 9, dtype=dtype) for k in (1, 2)))
    globe = np.stack([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)])
    assert distinct(globe.reshape(3, -1).T, metric=metric) == 7 * 8 + 2


@pytest.mark.parametrize("seed", range(24))
def test_rounded_rows_merge_alike_in_any_order_and_units(seed):
    rng = np.random.default_rng(seed)
    dtype, width = [np.float32, np.float64][seed % 2], [2, 3, 20, 300][seed // 2 % 4]
    rows = repeated(rng)
    units = 10.0 ** rng.uniform(-12, 3, width) * (1 if seed % 2 else 10.0 ** rng.uniform(-9, 0))
    points = (rng.standard_normal((40, width)) * units).astype(dtype)[rows]
    points = np.nextafter(points, rng.choice([-np.inf, np.inf], points.shape).astype(dtype))
    assert merged(points) == partition(rows)
    kept = [build_space(p, "euclidean").points for p in (points, points[::-1].astype(float))]
    np.testing.assert_array_equal(*(np.unique(p, axis=0) for p in kept))


@pytest.mark.parametrize(
    "rows",
    [
        [[0], [1], [16_000_000], [16_000_001]],
        [[0], [1.7e15], [1.7e15 + 1]],
        [[0.5], [1e6], [1e6 + 0.25]],
        [[0, 0], [2.0**-30, 0], [1, 0], [0, 1]],
        [[1e9, 1e-9], [1e9, 2e-9], [-1e9, 3e-9]],
        [[0.1, 0.2], [0.3, 0.1], [0.7, 0.9], [0.4, 0.6], [1e30, 1e30]],
        np.geomspace(1e-30, 1, 300)[:, None],
        1 + np.arange(5000)[:, None] * 2.0**-52,
        np.float32(45.1) + np.arange(3000, dtype=np.float32)[:, None] / 2**18,
        [[1e308, 1e-308], [-1e308, 0], [0.1, 1e-308], [1e308, 1e307]],
    ],
)
def test_honest_rows_stay_apart(rows):
    assert distinct(rows) == len(rows)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "points" in case])
def test_the_hard_cases_keep_their_points(name):
    points = np.array(CASES[name]["points"], dtype=float)
    expected = merged(points, merge=0)
    assert len(set(expected)) == len(np.unique(points, axis=0))
    assert merged(points) == merged(pdist(points), "precomputed") == expected
    assert merged(points, "chebyshev") == merged(points, "sqeuclidean") == expected


def test_matrices_of_the_field():
    distances = np.load(FIELD / "copies_by_dot_products.npy")
    assert distinct(distances, **STORED) == 40
    assert magscale.convergence_scale(distances, **STORED) == pytest.approx(0.60712561, abs=1e-8)
    for name, magnitude in ("diagonal_sqrt_f64", 3.79124311), ("diagonal_cosine_f32", 1.242244):
        distances = np.load(FIELD / f"{name}.npy")
        assert magscale.weighting(distances, 1, **STORED).magnitude == pytest.approx(magnitude)
        with pytest.raises(magscale.InputError, match="merge=DISTANCE"):
            distinct(distances, merge=0, **STORED)
        assert distinct(distances, merge=1e-6, **STORED) == len(distances)


def by_dot_products(points, form):
    if form == "squares":
        squares = (points**2).sum(axis=1)
        return np.sqrt(np.maximum(-2 * points @ points.T + squares[:, None] + squares, 0))
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    cosines = points @ points.T
    if form == "angle":
        return np.arccos(np.minimum(cosines, 1))
    return 1 - cosines if form == "cosine" else np.sqrt(np.maximum(2 - 2 * cosines, 0))


@pytest.mark.parametrize("diagonal", ["as computed", "cleared"])
@pytest.mark.parametrize("form", ["squares", "chord", "cosine", "angle"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_zeros_of_dot_products_are_copies(dtype, form, diagonal):
    for seed, width in enumerate([8, 64, 384] * 2):
        rng = np.random.default_rng(seed)
        rows = repeated(rng)
        points = (rng.standard_normal((40, width)) + seed // 3).astype(dtype)[rows]
        distances = by_dot_products(points, form)
        if diagonal == "cleared":
            np.fill_diagonal(distances, 0)
        assert merged(distances, "precomputed") == partition(rows)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_cosine_distances_between_nearly_parallel_rows(dtype):
    rng = np.random.default_rng(4)
    rows = repeated(rng)
    distances = by_dot_products((rng.standard_normal((40, 30)) + 30).astype(dtype)[rows], "cosine")
    assert distances.max() < 0.01
    assert merged(distances, "precomputed") == partition(rows)
    np.fill_diagonal(distances, 0)
    assert merged(distances, "precomputed") == partition(rows)


def test_honest_matrices_keep_their_points():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((60, 3))
    points[1] = points[0] + 1e-4
    assert distinct(pdist(points).astype(np.float32), **STORED) == 60
    for unconnected in 1e9, 1e300:
        parts = cdist(points, points)
        parts[:30, 30:] = parts[30:, :30] = unconnected
        assert distinct(parts, **STORED) == 60
    small_part = squareform([1e-9, np.inf, np.inf, np.inf, np.inf, 0.3])
    assert distinct(small_part, **STORED) == 4
    twins = squareform([1.0, 3e6, 5e6, 3e6, 5e6, 4e6])
    assert distinct(twins, **STORED) == distinct(twins / 7e6, **STORED) == 4


@pytest.mark.parametrize("metric", ["jensenshannon", "correlation"])
def test_multiples_are_copies_where_the_metric_ignores_length(metric):
    rng = np.random.default_rng(1)
    rows = repeated(rng)
    points = rng.random((40, 30))[rows] * rng.uniform(1, 9, (len(rows), 1))
    assert merged(points, metric) == partition(rows)


def test_a_metric_that_makes_much_of_rounding_keeps_its_rows():
    assert distinct(OCTANT, metric="canberra") == 64


@pytest.mark.parametrize("width", [1, 3, 40])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "precomputed"])
def test_merge_joins_chains_of_close_rows(metric, width, monkeypatch):
    monkeypatch.setattr(groups, "_LINKS_AT_ONCE", 0)
    points = np.random.default_rng(width).standard_normal((600, width))
    distances = squareform(pdist(points, metric.replace("precomputed", "euclidean")))
    data = distances if metric == "precomputed" else points
    for share in 0.003, 0.03:
        merge = np.quantile(distances, share)
        assert merged(data, metric, merge) == partition(connected_components(distances <= merge)[1])


@pytest.mark.parametrize("metric", ["euclidean", "minkowski"])
def test_merged_weights_are_those_of_one_row_of_each_group_in_any_order(metric):
    rng = np.random.default_rng(2)
    rows = repeated(rng)
    centres = rng.standard_normal((40, 5))
    points = centres[rows] + 1e-6 * rng.standard_normal((len(rows), 5))
    weights = magscale.weighting(points, 1, metric=metric, merge=1e-4).weights
    expected = dense_weights(cdist(centres, centres), 1) / np.bincount(rows)
    np.testing.assert_allclose(weights, expected[rows], atol=1e-5)
    backwards = magscale.weighting(points[::-1], 1, metric=metric, merge=1e-4).weights
    np.testing.assert_allclose(backwards[::-1], weights, rtol=0, atol=1e-12)


def test_merge_includes_its_own_distance_and_may_join_everything():
    assert distinct([[0.1], [0.2], [0.3], [0.4], [0.6]], merge=0.1) == 2
    assert magscale.cutoff(OCTANT * 1e-9, merge=1e308).weights.tolist() == [1 / 64] * 64


def test_a_space_brings_its_own_merge():
    space = magscale.Space(OCTANT, merge=0.1)
    assert (space.merge, magscale.Space(space).merge) == (0.1, 0.1)
    assert magscale.spread(space, 1) == magscale.spread(space, 1, merge=0.1)
    assert magscale.spread(space, 1) == magscale.spread(OCTANT, 1, merge=0.1)
    with pytest.raises(magscale.InputError, match=r"made with merge=0\.1, not 0\."):
        magscale.spread(space, 1, merge=0)
    with pytest.raises(magscale.InputError, match="merge must be finite and not negative"):
        magscale.Space(OCTANT, merge=-1)


@pytest.mark.parametrize(("merge", "count"), [(None, 57), (0, 64), (9, 1)])
def test_a_front_end_counts_merged_points(merge, count):
    assert NamedData("", OCTANT, None, SharedOptions(merge=merge), print).count_distinct() == count


@pytest.mark.parametrize(
    "question",
    [
        magscale.convergence_scale,
        lambda X, **o: magscale.magnitude_function(X, steps=2, **o).convergence_scale,
        lambda X, **o: magscale.cutoff(X, **o).scale,
    ],
)
def test_close_pairs_that_set_a_scale_get_a_warning_whose_advice_works(question):
    rng = np.random.default_rng(3)
    centres = rng.standard_normal((50, 2))
    points = np.r_[centres, centres[7] + 1e-6 * rng.standard_normal((9, 2))]
    with pytest.warns(RuntimeWarning, match=r"far closer than the rest.*merge=1e-05") as caught:
        unmerged = question(points)
    assert caught[0].filename == __file__
    assert question(points, merge=0) == unmerged > 1e4
    assert question(points, merge=1e-5) == pytest.approx(question(centres), rel=1e-4)


@pytest.mark.parametrize("width", [1, 2, 10])
def test_ordinary_data_and_an_outlier_get_no_warning(width):
    points = np.random.default_rng(width).standard_normal((60, width))
    points[0] = 1e7
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        magscale.cutoff(points)
        magscale.convergence_scale(points)
    assert caught == []
