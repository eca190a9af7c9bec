"""The scikit-learn detector: its conventions, its score, and the cases that raw weights miss."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_matrix, csr_array
from scipy.spatial.distance import cdist
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from magscale import InputError
from magscale.sklearn import MagnitudeDetector

RANDOM = np.random.default_rng(0)
KNOWN, NEW = RANDOM.standard_normal((90, 4)), 2 * RANDOM.standard_normal((12, 4))
WINE = StandardScaler().fit_transform(load_wine().data)


def factors(X, **parameters):
    return -MagnitudeDetector(**parameters).fit(X).negative_outlier_factor_


def flagged(X, **parameters):
    return np.flatnonzero(MagnitudeDetector(**parameters).fit_predict(X) == -1).tolist()


def by_definition(within, across, mass):
    """The factors of the known rows and of the new, one neighbour at a time."""
    n = len(within)
    scale = 4 / np.median(np.sort(within, axis=1)[:, 10])
    weights = np.linalg.solve(np.exp(-scale * within), np.ones(n)).clip(0, 1)

    def mean_distance(distances, own=None):
        missing, total = mass, 0
        neighbours = [j for j in np.argsort(distances) if j != own][: min(8 * mass, n // 3)]
        for j in neighbours:
            taken = min(weights[j], missing)
            missing, total = missing - taken, total + taken * distances[j]
        return (total + missing * distances[neighbours[-1]]) / mass

    known = np.array([mean_distance(row, own) for own, row in enumerate(within)])
    return known / np.median(known), np.array(list(map(mean_distance, across))) / np.median(known)


@pytest.mark.parametrize("novelty", [False, True])
def test_passes_scikit_learns_checks(novelty):
    check_estimator(MagnitudeDetector(novelty=novelty, n_jobs=1), on_skip=None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning:sklearn.neighbors")
@pytest.mark.parametrize("novelty", [False, True])
def test_precomputed_fails_only_the_check_that_hands_it_coordinates(novelty):
    def failures(kind):
        detector = kind(metric="precomputed", novelty=novelty, n_jobs=1)
        checks = check_estimator(detector, on_skip=None, on_fail=None)
        return {check["check_name"] for check in checks if check["status"] == "failed"}

    impossible = {"check_outliers_train" if novelty else "check_outliers_fit_predict"}
    assert failures(MagnitudeDetector) <= impossible & failures(LocalOutlierFactor)


def test_distances_that_were_rounded_to_0_join_copies_and_other_zeros_are_refused():
    X = np.vstack([KNOWN, KNOWN[:9] + 0.01, [[30, 0, 0, 0]]])
    distances = cdist(X, X).round(1)
    found = factors(distances, metric="precomputed")
    np.testing.assert_allclose(found, factors(X), rtol=0.1)
    distances[0, -1] = distances[-1, 0] = 0
    path = np.eye(9, k=1) + np.eye(9, k=-1)
    for matrix in distances, path:
        with pytest.raises(InputError, match="at distance 0, but are not copies"):
            factors(matrix, metric="precomputed")


@pytest.mark.parametrize("mass", [2, 16])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chord", "canberra", "precomputed"])
def test_the_score_is_the_documented_one(metric, mass):
    measure = {
        "chord": lambda a, b: np.sqrt(np.abs(2 * cdist(a, b, "cosine")).round(15)),
        "precomputed": cdist,
    }.get(metric, lambda a, b: cdist(a, b, metric))
    within, across = measure(KNOWN, KNOWN), measure(NEW, KNOWN)
    X, Y = (within, across) if metric == "precomputed" else (KNOWN, NEW)
    detector = MagnitudeDetector(mass, metric=metric, novelty=True).fit(X)
    known, new = by_definition(within, across, mass)
    np.testing.assert_allclose(-detector.negative_outlier_factor_, known, rtol=1e-6)
    np.testing.assert_allclose(-detector.score_samples(Y), new, rtol=1e-6)


def test_far_points_keep_their_order():
    X = load_breast_cancer().data
    top = np.sort(factors(X))[-3:]
    assert (np.diff(top) > 0.01).all()
    far = np.outer([1e2, 1e4, 1e8, 1e100], np.ones(4))
    scores = MagnitudeDetector(novelty=True).fit(KNOWN).score_samples(far)
    np.testing.assert_allclose(scores[1:] / scores[:-1], [1e2, 1e4, 1e92], rtol=0.02)


@pytest.mark.parametrize("copies", [1, 2, 30])
def test_copies_of_a_far_row_all_rank_first(copies):
    X = np.vstack([WINE, np.tile(50 * np.eye(13)[0], (copies, 1))])
    assert factors(X)[178:].min() > 5 * factors(X)[:178].max()
    assert (MagnitudeDetector().fit_predict(X)[178:] == -1).all()


@pytest.mark.parametrize("size", [10, 50])
def test_a_clump_does_not_hide_its_members(size):
    clump = 3 + 0.01 * np.random.default_rng(1).standard_normal((size, 13))
    assert roc_auc_score(np.arange(178 + size) >= 178, factors(np.vstack([WINE, clump]))) == 1


def test_a_crowd_is_normal_however_tight():
    found = factors(np.vstack([KNOWN, np.full((60, 4), 20.0)]))
    assert found[90:].max() == 0 < found[:90].min()


RATINGS = np.tile(np.arange(1.0, 6), 200)[:, None]
BITS = np.random.default_rng(1).integers(2, size=(2000, 3))
CROWDED = {
    "ratings": (RATINGS, [[9999]]),
    "ratings, of which one is rare": (np.vstack([RATINGS, [[6]] * 3]), [[9999], [-4]]),
    "skewed ratings": (np.repeat(RATINGS[:5], [20, 30, 50, 300, 600], axis=0), [[9]]),
    "many wrong ratings": (np.tile(RATINGS, (4, 1)), 20 + np.arange(150)[:, None]),
    "a flat signal": (np.full((500, 1), 7.0), [[7.5], [900]]),
    "a short flat signal": (np.zeros((9, 1)), [[1]]),
    "a signal that is flat but for rounding": ([[0.3]] * 300 + [[0.1 + 0.2]] * 5, [[1]]),
    "binary columns": (BITS, [[0, 50, 1]]),
    "one binary column": (BITS[:, :1], [[5]]),
}


@pytest.mark.parametrize(("ordinary", "spikes"), CROWDED.values(), ids=CROWDED)
def test_among_crowds_the_spikes_alone_are_flagged(ordinary, spikes):
    X = np.vstack([ordinary, spikes]) * 2.0**-40
    assert flagged(X) == flagged(X * 2.0**40) == list(range(len(ordinary), len(X)))
    detector = MagnitudeDetector(novelty=True).fit(X[: len(ordinary)])
    assert np.flatnonzero(detector.predict(X[: len(ordinary) : 50]) == -1).tolist() == []
    assert (detector.predict(X[len(ordinary) :]) == -1).all()


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "precomputed"])
def test_the_step_between_ratings_sets_the_scale_and_the_scores(metric):
    X = 10 * np.vstack([RATINGS, [[9999]]])
    detector = MagnitudeDetector(metric=metric).fit(cdist(X, X) if metric == "precomputed" else X)
    assert (detector.scale_, detector.offset_) == pytest.approx((0.4, -3.3))
    assert detector.negative_outlier_factor_ == pytest.approx([0] * 1000 + [-9994])


@pytest.mark.parametrize("m", [15, 40])
def test_a_crowd_leaves_many_varied_rows_normal_with_any_columns_of_zeros(m):
    random = np.random.default_rng(m)
    varied = random.standard_normal((303, m))
    varied[:3] *= 9
    X = np.vstack([varied, np.repeat(random.standard_normal((5, m)), 200, axis=0)])
    narrow, wide = (MagnitudeDetector().fit(rows) for rows in (X, np.pad(X, [(0, 0), (0, 1)])))
    assert wide.scale_ == pytest.approx(narrow.scale_)
    np.testing.assert_allclose(wide.negative_outlier_factor_, narrow.negative_outlier_factor_)
    assert not wide.negative_outlier_factor_[303:].any()
    assert flagged(X)[:3] == [0, 1, 2]
    assert len(flagged(X)) < 15


@pytest.mark.parametrize("gap", [1e3, 1e5, 1e6, 1e8])
def test_distances_within_far_clusters_keep_their_digits_in_many_columns(gap):
    random = np.random.default_rng(5)
    X, Y = (random.standard_normal((n, 20)) + gap * (np.arange(n) % 2)[:, None] for n in (90, 8))
    detector = MagnitudeDetector(novelty=True).fit(X)
    known, new = by_definition(cdist(X, X), cdist(Y, X), 16)
    np.testing.assert_allclose(-detector.negative_outlier_factor_, known, rtol=1e-6)
    np.testing.assert_allclose(-detector.score_samples(Y), new, rtol=1e-6)


@pytest.mark.parametrize(
    "metric", ["euclidean", "cityblock", "chord", "cosine", "tanimoto", "hamming", "canberra"]
)
def test_sparse_rows_score_as_dense_ones_do(metric):
    rows = np.random.default_rng(6).uniform(-2, 1, (70, 30)).clip(0)
    rows = np.ceil(rows) if metric in ("tanimoto", "hamming") else rows
    X, Y = rows[np.r_[0:60, 0:5]], rows[55:]
    X[:, 7] = 0  # a column that only new rows use
    dense = MagnitudeDetector(metric=metric, novelty=True).fit(X)
    sparse = MagnitudeDetector(metric=metric, novelty=True).fit(coo_matrix(X))
    np.testing.assert_allclose(
        sparse.negative_outlier_factor_, dense.negative_outlier_factor_, 1e-6
    )
    twin = pickle.loads(pickle.dumps(sparse))
    for detector, new in (twin, csr_array(Y)), (sparse, Y), (dense, csr_array(Y)):
        np.testing.assert_allclose(detector.score_samples(new), dense.score_samples(Y), rtol=1e-6)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_sparse_rows_are_not_made_dense(metric):
    X = csr_array(KNOWN)
    X.resize(90, 2 * 10**9)
    np.testing.assert_allclose(factors(X, metric=metric), factors(KNOWN, metric=metric), rtol=1e-6)


def test_similarities_may_be_sparse_and_distances_may_not():
    Z = np.exp(-cdist(KNOWN, KNOWN))
    Z[Z < 0.01] = 0
    found = factors(csr_array(Z), metric="similarity")
    np.testing.assert_allclose(found, factors(Z, metric="similarity"), rtol=1e-6)
    with pytest.raises(TypeError, match="Sparse data"):
        factors(csr_array(Z), metric="precomputed")


def test_a_pickled_detector_names_no_inner_module():
    assert b"magscale.detector" not in pickle.dumps(MagnitudeDetector().fit(csr_array(KNOWN)))


@pytest.mark.parametrize("m", [3, 20])
@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e7)])
def test_units_offsets_and_order_do_not_matter(unit, offset, m):
    X = np.random.default_rng(m).standard_normal((70, m))
    np.testing.assert_allclose(factors(X[::-1] * unit + offset)[::-1], factors(X), rtol=1e-6)


@pytest.mark.parametrize("X", [np.ones((9, 2)), [[0], [1]], np.repeat(np.eye(4), 12, axis=0)])
def test_data_without_a_spread_of_factors_has_no_outliers(X):
    detector = MagnitudeDetector()
    assert (detector.fit_predict(X) == 1).all()
    assert np.isfinite([*detector.negative_outlier_factor_, detector.offset_]).all()


def test_a_point_that_nothing_connects_is_an_outlier():
    distances = cdist(KNOWN, KNOWN)
    distances[0, 1:] = distances[1:, 0] = np.inf
    for contamination in "auto", 0.01:
        detector = MagnitudeDetector(metric="precomputed", contamination=contamination)
        assert detector.fit_predict(distances)[0] == -1
        assert np.isfinite(detector.negative_outlier_factor_[1:]).all()


def test_contamination_sets_the_share_and_auto_flags_few():
    assert (MagnitudeDetector(contamination=0.1).fit_predict(KNOWN) == -1).sum() == 9
    for m in 2, 30:
        X = np.random.default_rng(m).standard_normal((400, m))
        assert (MagnitudeDetector().fit_predict(X) == -1).mean() < 0.07


def test_works_in_a_pipeline_with_frames_and_pickles():
    frame = pd.DataFrame(KNOWN * [1, 10, 100, 1000], columns=list("abcd"), dtype=np.float32)
    model = make_pipeline(StandardScaler(), MagnitudeDetector(novelty=True)).fit(frame)
    new = pd.DataFrame([[0, 0, 0, 0], [9, 0, 0, 0]], columns=list("abcd"))
    twin = pickle.loads(pickle.dumps(model))
    assert twin.predict(new).tolist() == [1, -1]
    assert twin.decision_function(new).tolist() == model.decision_function(new).tolist()
    assert not hasattr(model, "fit_predict")
    assert not hasattr(MagnitudeDetector(), "predict")


@pytest.mark.parametrize(
    "parameter",
    [
        {"n_neighbors": 0},
        {"n_neighbors": 2.5},
        {"contamination": 0.6},
        {"contamination": "0.1"},
        {"scale": 0},
        {"scale": np.inf},
        {"metric": "euclid"},
        {"novelty": "yes"},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(parameter):
    with pytest.raises(InputError, match=next(iter(parameter))):
        MagnitudeDetector(**parameter).fit(KNOWN)


@pytest.mark.slow
def test_a_large_set_needs_no_matrix():
    X = np.random.default_rng(2).standard_normal((20_000, 3))
    X[:40] = 7 + X[:40] / 100
    tracemalloc.start()
    found = factors(X, memory=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(X) ** 2 / 20
    assert found[:40].min() > found[40:].max()


@pytest.mark.slow
def test_the_weights_of_many_rows_in_many_dimensions_do_not_vanish():
    X = np.random.default_rng(4).standard_normal((6000, 40))
    assert np.median(MagnitudeDetector().fit(X).weights_) > 0.05
