"""The names that `metric` takes, and the forms and faults of a matrix."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from metrics import spaces
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.datasets import load_iris
from sklearn.metrics import pairwise_distances

import magscale
from magscale.errors import message_of
from magscale.geometry import METRICS, build_space
from magscale.messages import DATA, Option

STORED = {"metric": "precomputed"}
BINARY = ("dice", "hamming", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")


def gaussian(n, dimension):
    return np.random.default_rng(n).normal(size=(n, dimension))


def assert_same(result, reference):
    assert result.scale == pytest.approx(reference.scale, rel=1e-8, abs=0)
    assert_allclose(result.weights, reference.weights, atol=1e-8)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("shape", [(30, 2), (600, 3), (450, 20)])
def test_points_and_their_matrix_agree(shape, metric):
    points = gaussian(*shape)
    points[7] = points[2]
    reference = magscale.cutoff(points, metric=metric, solver="iterative")
    assert_same(magscale.cutoff(pdist(points, metric), **STORED), reference)


@pytest.mark.parametrize("solver", spaces.SOLVERS)
def test_chord_is_the_distance_between_directions(solver):
    points = gaussian(200, 3) + 1
    distances = np.sqrt(2 * squareform(pdist(points, "cosine")))
    lengths = np.geomspace(1e-300, 1e300, 200)[:, None]
    result = magscale.cutoff(points * lengths, metric="chord", solver=solver)
    assert result.stats.solver == solver
    assert result.scale > 0
    assert 0 <= result.weights.min() <= 1e-9
    assert spaces.residual(distances, result) <= 1e-9


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("dimension", [2, 5, 384])
def test_multiples_of_a_row_are_copies(dimension, dtype):
    points = gaussian(40, dimension).astype(dtype)
    points[:5, 0] = 0
    points[:5, 1] = 1
    multiples = np.vstack([points * dtype(factor) for factor in (1, 3, 0.1, 1e5 / 7)])
    alone = magscale.weighting(points, 2, metric="chord")
    result = magscale.weighting(multiples, 2, metric="chord")
    assert result.stats.distinct == alone.stats.distinct
    assert_allclose(result.weights, np.tile(alone.weights / 4, 4), atol=1e-10)


def test_close_and_opposite_directions_are_not_copies():
    rows = [[1, 0], [1, 2.0**-30], [1, 1], [1, 1 + 1e-11], [-1, -1]]
    assert magscale.weighting(rows, 1, metric="chord").stats.distinct == 5


def test_chord_names_a_zero_row():
    points = gaussian(1000, 300)
    points[900] = 0
    with pytest.raises(magscale.InputError, match="Row 900 of X is all zeros"):
        magscale.cutoff(points, metric="chord")


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("manhattan", "Did you mean 'cityblock'"),
        ("Euclidian", "Did you mean 'euclidean'"),
        ("zzz", "Choose from euclidean"),
        (max, "pass metric='precomputed'"),
    ],
)
def test_unusable_metric(metric, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(gaussian(4, 2), metric=metric)


@pytest.mark.parametrize(
    "metric", [name for name, m in METRICS.items() if m.takes_points and not m.matrix_free]
)
def test_scipy_metric(metric):
    points = np.random.default_rng(1).random((25, 24 if metric in BINARY else 4))
    points = points < 0.5 if metric in BINARY else points
    points[20] = points[3]
    distances = squareform(pdist(points, metric))
    distances[3, 20] = distances[20, 3] = 0
    result = magscale.cutoff(points, metric=metric)
    assert (result.stats.distinct, result.stats.dimension) == (24, points.shape[1])
    assert result.weights[3] == result.weights[20]
    assert spaces.residual(distances, result) <= 1e-10
    low, high = spaces.scanned_cutoff(distances[:, np.arange(25) != 20][np.arange(25) != 20])
    assert low <= result.scale <= high


@pytest.mark.parametrize(
    ("metric", "rows", "message"),
    [
        ("correlation", [[1, 2, 4], [1, 2, 4], [3, 3, 3]], "rows 0 and 2 .* a constant row"),
        ("jensenshannon", [[1, 2], [-1, 3]], "rows 0 and 1 .* a negative value"),
        ("mahalanobis", [[0, 0], [1, 2], [2, 4], [5, 10]], "covariance"),
    ],
)
def test_undefined_distance(metric, rows, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(rows, metric=metric)


def test_rows_that_a_metric_cannot_tell_apart_are_copies():
    points = gaussian(12, 6)
    result = magscale.cutoff(np.vstack([points, 3 * points + 0.7]), metric="correlation")
    assert result.stats.distinct == 12


def test_forms_of_a_matrix_agree_and_stay_unchanged():
    square = spaces.bipartite(3, 2) * 3
    square.setflags(write=False)
    reference = magscale.cutoff(square, **STORED)
    assert reference.stats.dimension is None
    forms = [squareform(square), square.tolist(), square.T, square.astype(np.uint8)]
    for form in (*forms, pd.DataFrame(square)):
        assert_array_equal(magscale.cutoff(form, **STORED).weights, reference.weights)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_any_unit(unit):
    scale = magscale.cutoff(spaces.bipartite(3, 2) * unit, **STORED).scale
    assert scale * unit == pytest.approx(np.log(2), rel=1e-8)


def test_one_and_two_points():
    assert magscale.cutoff([[0]], **STORED).weights.tolist() == [1]
    assert magscale.cutoff(np.zeros((4, 4)), **STORED).weights.tolist() == [0.25] * 4
    assert magscale.cutoff([2.0], **STORED).scale == 0
    assert magscale.weighting([2.0], 1, **STORED).magnitude == pytest.approx(1 + np.tanh(1))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_asymmetry_from_rounding_is_accepted(dtype):
    points = load_iris().data
    distances = pairwise_distances(points).astype(dtype)
    distances[3, 9] = np.nextafter(distances[3, 9], dtype(9))
    result = magscale.cutoff(distances, **STORED)
    assert result.scale == pytest.approx(magscale.cutoff(points).scale, rel=1e-6)


def test_copies_that_rounding_has_parted_are_merged():
    points = gaussian(10, 3)[[0, 0, 0, *range(1, 10)]]
    distances = cdist(points, points)
    distances[0, 2] = distances[2, 0] = distances[1, 0] = 3e-8
    assert_same(magscale.cutoff(distances, **STORED), magscale.cutoff(points))


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((3, 1), 1.001, "not symmetric: row 1, column 3 is 1.0, but row 3, column 1 is 1.001"),
        ((1, 3), np.inf, "not symmetric: row 1, column 3 is inf"),
        ((4, 2), -1, "negative distance, -1.0, in row 4, column 2"),
        ((4, 2), -np.inf, "negative distance, -inf, in row 4, column 2"),
        ((2, 2), 1e-9, "non-zero diagonal, 1e-09, in row 2, column 2"),
        ((2, 2), np.inf, "non-zero diagonal, inf, in row 2, column 2"),
        ((0, 4), np.nan, "NaN in row 0, column 4"),
        (([0, 3], [3, 0]), 0, "Rows 0 and 3 are at distance 0, but are not copies.* row 1"),
    ],
)
def test_fault_is_named_by_position(place, value, message):
    distances = spaces.bipartite(3, 2)
    distances[place] = value
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(distances, **STORED)


def test_asymmetry_far_into_a_large_matrix():
    distances = spaces.cycle(700)
    distances[690, 500] += 1
    with pytest.raises(magscale.InputError, match="row 500, column 690 is 190"):
        magscale.cutoff(distances, **STORED)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 1, 1, 1, -2, 1], r"entry 4 \(row 1, column 3\)"),
        ([1, 1, 1, 1], "4 entries.* 3 or 6"),
        (np.ones((3, 2)), r"square or condensed.*\(3, 2\)"),
        (5.0, "square or condensed"),
        ([], "empty"),
        (csr_array(spaces.cycle(4)), "shortest_path"),
    ],
)
def test_not_a_matrix_of_distances(data, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.cutoff(data, **STORED)


@pytest.mark.parametrize(
    ("data", "metric"),
    [
        (np.broadcast_to(np.float32(1), (10**6, 10**6)), "precomputed"),
        (np.broadcast_to(1.0, 10**6 * (10**6 - 1) // 2), "precomputed"),
        (np.arange(1e6)[:, None], "chebyshev"),
    ],
)
def test_too_large_a_matrix_is_refused_before_it_is_made(data, metric):
    with pytest.raises(magscale.InputError, match=r"1,000,000 points needs about [\d,.]+ GB"):
        magscale.cutoff(data, metric=metric)


def test_the_manual_names_every_metric():
    page = (Path(__file__).parents[2] / "docs" / "metrics.md").read_text()
    assert all(f"`{metric}`" in page for metric in METRICS)


def test_binary_metric_warns_of_other_values():
    with pytest.warns(RuntimeWarning, match="meant for 0 and 1, and the data holds 2.5") as caught:
        magscale.weighting([[1, 0], [1, 2.5], [0, 1]], 1.0, metric="jaccard")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", [name for name, m in METRICS.items() if m.depends_on_units])
def test_a_metric_that_says_so_depends_on_units_and_on_means(name):
    X = np.random.default_rng(0).random((8, 4))
    plain, stretched, shifted = (
        magscale.weighting(rows, 1.0, metric=name).weights
        for rows in (X, X * [1, 2, 3, 4], X + np.arange(4))
    )
    assert not np.allclose(plain, stretched)
    assert np.allclose(plain, shifted) != METRICS[name].measures_angles


@pytest.mark.filterwarnings("ignore:The jaccard distance is meant")
@pytest.mark.parametrize("name", ["euclidean", "chord", "cosine", "canberra", "jaccard", "hamming"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
def test_a_metric_knows_when_its_space_is_a_matrix(name, binary, sparse):
    X = np.triu(np.ones((5, 5))) * (1 if binary else 2)
    space = build_space(csr_array(X) if sparse else X, name)
    assert space.is_stored == METRICS[name].needs_matrix(binary=binary, sparse=sparse)


@pytest.mark.parametrize("name", ["dice", "seuclidean"])
def test_a_pickled_space_keeps_all_of_its_metric(name):
    X = np.random.default_rng(0).random((30, 12)) < 0.5
    space = magscale.Space(X[:25], metric=name)
    own, copied = (
        magscale.novelty(each, X[25:], scale=2.0)
        for each in (space, pickle.loads(pickle.dumps(space)))
    )
    assert_array_equal(own, copied)


def test_an_error_names_the_data_and_the_option_as_parts():
    with pytest.raises(magscale.InputError, match="With metric='precomputed', X must") as caught:
        magscale.weighting(np.ones((3, 2)), 1.0, **STORED)
    assert {DATA, Option("metric", "precomputed")} <= set(message_of(caught.value).parts)
