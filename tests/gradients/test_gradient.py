"""`magnitude_gradient` against closed forms, differences in mpmath and the dense formula."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from gradients.reference import dense_gradient, precise_slope

import magscale
from magscale import InputError, _native, magnitude_gradient

METRICS = ["euclidean", "cityblock", "chord"]


def gaussian(n, m, seed=0):
    return np.random.default_rng(seed).standard_normal((n, m))


def assert_matches(result, expected, accuracy=1e-12):
    points, derivative = expected
    assert np.abs(result.points - points).max() <= accuracy * np.abs(points).max()
    assert result.scale_derivative == pytest.approx(derivative, rel=accuracy)


def test_two_points():
    result = magnitude_gradient([[0, 0], [3, 4]], 0.2)
    slope = 0.5 / math.cosh(0.5) ** 2  # of 1 + tanh(t d / 2) in t d
    assert_matches(result, (0.2 * slope * np.array([[-0.6, -0.8], [0.6, 0.8]]), 5 * slope), 1e-14)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("scale", [1e-12, 0.7])
def test_against_differences_in_high_precision(metric, scale):
    X, direction = gaussian(6, 3), gaussian(6, 3, 1)
    result = magnitude_gradient(X, scale, metric=metric)
    along = precise_slope(X, scale, metric, direction)
    assert (result.points * direction).sum() == pytest.approx(along, rel=1e-10, abs=0)
    assert result.scale_derivative == pytest.approx(
        precise_slope(X, scale, metric, 0 * X, 1), 1e-10
    )


@pytest.mark.parametrize("build", _native.instruction_sets())
@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize(("n", "m"), [(101, 1), (150, 4), (110, 5), (205, 13), (197, 43)])
def test_every_build_and_shape(build, metric, n, m, monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", build)
    X = gaussian(n, m) + 1000
    result = magnitude_gradient(X, 2 / m, metric=metric)
    assert_matches(result, dense_gradient(X, 2 / m, metric, result.weights))


@pytest.mark.parametrize(
    ("m", "scale", "options"),
    [(2, 60.0, {}), (70, 0.3, {}), (70, 0.3, {"memory": 0}), (70, 2.0, {"metric": "chord"})],
)
def test_with_skipped_tiles_and_kept_distances(m, scale, options):
    X = gaussian(600, m)
    result = magnitude_gradient(X, scale, solver="iterative", threads=3, **options)
    assert_matches(result, dense_gradient(X, scale, options.get("metric", "euclidean")), 1e-8)
    alone = magnitude_gradient(X, scale, solver="iterative", threads=1, **options)
    np.testing.assert_array_equal(alone.points, result.points)


def test_few_points_with_many_columns():
    X = gaussian(30, 1000)
    assert_matches(magnitude_gradient(X, 0.05), dense_gradient(X, 0.05))


@pytest.mark.parametrize("m", [3, 12])
def test_close_pairs_and_far_clusters_keep_their_digits(m):
    X = gaussian(230, m)
    X[:100] += 1e7
    X[200:] = X[170:200] + 1e-9 * gaussian(30, m, 1)
    result = magnitude_gradient(X, 1.0, merge=0)
    assert_matches(result, dense_gradient(X, 1.0, weights=result.weights), 1e-11)


@pytest.mark.parametrize("metric", METRICS)
def test_copies_share_the_gradient_of_their_point(metric):
    X = gaussian(5, 3)
    result = magnitude_gradient(X[[0, 1, 2, 3, 4, 1, 1]], 1.0, metric=metric)
    points, derivative = dense_gradient(X, 1.0, metric)
    points[1] /= 3
    assert_matches(result, (points[[0, 1, 2, 3, 4, 1, 1]], derivative))


def test_rows_of_one_direction_are_copies_with_their_own_lengths():
    X = gaussian(4, 3)
    points = magnitude_gradient(np.r_[X, 1e200 * X[:1]], 1.0, metric="chord").points
    assert points[4] * 1e200 == pytest.approx(points[0], rel=1e-12)


@pytest.mark.parametrize("m", [3, 9])
def test_tied_coordinates_do_not_act_on_each_other(m):
    X = np.unique(np.random.default_rng(0).integers(4, size=(60, m)), axis=0).astype(float)
    result = magnitude_gradient(X, 0.8, metric="cityblock")
    assert_matches(result, dense_gradient(X, 0.8, "cityblock"), 1e-11)


@pytest.mark.parametrize("metric", METRICS)
def test_constant_columns(metric):
    X = np.insert(gaussian(20, 3), [0, 2], [0.0, 5.0], axis=1)
    assert_matches(magnitude_gradient(X, 1.0, metric=metric), dense_gradient(X, 1.0, metric))


def test_a_column_that_is_constant_on_the_sphere():
    X = np.array([[3.0, 4, 2], [4, -3, 2], [-10, 0, 4], [0, 5, 2]])
    assert_matches(magnitude_gradient(X, 1.0, metric="chord"), dense_gradient(X, 1.0, "chord"))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("X", [[[1, 2]], [[1, 2], [1, 2]], [[1e300]]])
def test_one_point_has_no_gradient(X, metric):
    result = magnitude_gradient(X, 1.0, metric=metric)
    np.testing.assert_array_equal(result.points, np.zeros(np.shape(X)))
    assert result.scale_derivative == 0


def test_the_ends_of_the_scale():
    X = gaussian(30, 6)
    at_zero = magnitude_gradient(X, 0)
    assert not at_zero.points.any()
    distances = np.linalg.norm(X[:, None] - X, axis=2)
    assert at_zero.scale_derivative == pytest.approx(1 / np.linalg.inv(distances).sum(), rel=1e-10)
    far = magnitude_gradient(X, 1e308)
    assert not far.points.any()
    assert far.scale_derivative == 0


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(unit):
    X = gaussian(30, 6)
    points, derivative = dense_gradient(X, 1.0)
    assert_matches(magnitude_gradient(X * unit, 1 / unit), (points / unit, derivative * unit))


def test_frames_spaces_and_the_result():
    frame = pd.DataFrame(gaussian(4, 3).astype(np.float32), index=list("abcd"))
    result = magnitude_gradient(magscale.Space(frame, metric="chord"), 1.0)
    assert_matches(result, dense_gradient(frame.to_numpy(float), 1.0, "chord"))
    assert isinstance(result, magscale.Weighting)
    assert result.to_frame().index.tolist() == list("abcd")
    assert "scale_derivative" in repr(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize("metric", METRICS)
def test_changes_to_the_data_never_reach_a_space(metric):
    X = gaussian(5, 3)
    expected, space = dense_gradient(X, 1.0, metric), magscale.Space(X, metric=metric)
    X *= 2
    assert_matches(magnitude_gradient(space, 1.0), expected)


@pytest.mark.parametrize("metric", ["precomputed", "hamming"])
def test_other_metrics_are_refused(metric):
    with pytest.raises(InputError, match=f"no gradient .* metric='{metric}'. Choose from eucl"):
        magnitude_gradient(1 - np.eye(3), 1.0, metric=metric)


def test_the_shares_of_ranks_add_up():
    X, weights = gaussian(500, 6), gaussian(500, 1, 1)[:, 0]
    cloud, parts = _native.Cloud(X, "euclidean"), np.empty((3, *X.shape))
    radii = np.full(cloud.tiles, np.inf)
    total = sum(cloud.gradient_sums(X, weights, 0.5, parts[k], radii, 1, (k, 3)) for k in range(3))
    points, derivative = dense_gradient(X, 0.5, weights=weights)
    assert parts.sum(axis=0) == pytest.approx(points, abs=1e-11)
    assert total == pytest.approx(derivative, rel=1e-11)
