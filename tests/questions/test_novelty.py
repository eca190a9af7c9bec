"""Novelty and the magnitude distance, against closed forms and dense SciPy."""

import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

import magscale
from magscale import InputError, Space, magnitude_distance, novelty
from magscale.geometry.metrics.stored import STORED_METRICS, ScipyMetric

RANDOM = np.random.default_rng(0)
KNOWN, NEW = RANDOM.standard_normal((60, 4)), 2 * RANDOM.standard_normal((25, 4))


def dense_novelty(within, across, scale):
    return 1 - np.exp(-scale * across) @ np.linalg.solve(
        np.exp(-scale * within), np.ones(len(within))
    )


def expected(X, Y, scale, metric="euclidean", **fitted):
    within = cdist(X, X, metric, **fitted)
    np.fill_diagonal(within, 0)
    return dense_novelty(np.nan_to_num(within), cdist(Y, X, metric, **fitted), scale)


def dense_magnitude(X, scale, metric="euclidean", **fitted):
    X = np.unique(X, axis=0)
    return np.linalg.inv(np.exp(-scale * cdist(X, X, metric, **fitted))).sum()


def test_beyond_the_end_of_a_line_only_the_last_point_counts():
    gaps = np.array([0, 1e-3, 0.5, 4, 1e300])
    found = novelty([[0], [0.3], [2]], 2 + gaps[:, None], 1.5)
    np.testing.assert_allclose(found, -np.expm1(-1.5 * gaps), atol=1e-14)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize(("n", "m", "scale"), [(1, 3, 1), (900, 2, 40), (500, 20, 0.4)])
def test_agrees_with_a_dense_solve(metric, n, m, scale):
    X, Y = np.split(np.random.default_rng(n).standard_normal((n + 300, m)), [n])
    found = novelty(X, Y, scale, metric=metric, solver="iterative")
    np.testing.assert_allclose(found, expected(X, Y, scale, metric), atol=1e-9)


def test_chord_compares_directions():
    X, Y = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (KNOWN, NEW))
    found = novelty(KNOWN, NEW, 3, metric="chord")
    np.testing.assert_allclose(found, expected(X, Y, 3), atol=1e-10)


@pytest.mark.parametrize(
    "metric",
    [each for each in STORED_METRICS if isinstance(each, ScipyMetric)],
    ids=lambda m: m.name,
)
def test_stored_metrics_take_their_estimates_from_the_known_points(metric):
    rows = np.random.default_rng(1).random((70, 48))
    X, Y = np.split(rows.round() if metric.binary or metric.name == "hamming" else rows, [60])
    fitted = {
        "seuclidean": {"V": X.var(axis=0, ddof=1)},
        "mahalanobis": {"VI": np.linalg.inv(np.cov(X.T))},
    }.get(metric.name, {})
    found = novelty(X, np.vstack([Y, X]), 9, metric=metric.name)
    np.testing.assert_allclose(found[:10], expected(X, Y, 9, metric.name, **fitted), atol=1e-9)
    np.testing.assert_allclose(found[10:], 0, atol=1e-6)


def test_precomputed_distances_with_copies_and_separate_parts():
    X = KNOWN[np.r_[0:60, 0:5]]
    found = novelty(cdist(X, X), cdist(NEW, X), 2, metric="precomputed")
    np.testing.assert_allclose(found, expected(KNOWN, NEW, 2), atol=1e-10)
    apart, new = [[0, math.inf], [math.inf, 0]], [[math.inf, math.inf], [1, math.inf]]
    assert novelty(apart, new, 0, metric="precomputed").tolist() == [1, 0]


def test_similarities_are_the_kernel_at_scale_1():
    within, across = (np.exp(-cdist(rows, KNOWN)) for rows in (KNOWN, NEW))
    found = novelty(within, np.vstack([across, np.zeros(60)]), 2, metric="similarity")
    np.testing.assert_allclose(found, [*expected(KNOWN, NEW, 2), 1], atol=1e-10)
    with pytest.raises(InputError, match=r"Y has 2.0 in row 0, column 0. A similarity lies"):
        novelty(within, np.full((1, 60), 2), 2, metric="similarity")


def test_the_default_scale_is_the_cutoff_and_known_points_score_0():
    scale = magscale.cutoff(KNOWN).scale
    np.testing.assert_allclose(novelty(KNOWN, NEW), expected(KNOWN, NEW, scale), atol=1e-9)
    np.testing.assert_allclose(novelty(KNOWN[np.r_[0:60, 0:9]], KNOWN), 0, atol=1e-10)


def test_a_cutoff_of_0_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="cutoff of the known points is 0") as caught:
        assert novelty([[0], [1], [3]], [[9]]).tolist() == [0]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("constant", [[0], [1, 3], [0, 1, 2, 3]])
def test_new_points_may_leave_a_column_in_which_the_known_ones_agree(metric, constant):
    X = KNOWN.copy()
    X[:, constant] = 0.7
    found = novelty(X, NEW, 1, metric=metric)
    np.testing.assert_allclose(found, expected(np.unique(X, axis=0), NEW, 1, metric), atol=1e-9)


@pytest.mark.parametrize("m", [2, 12])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_units_and_huge_new_points_do_not_matter(unit, m):
    X, Y = np.split(np.random.default_rng(m).standard_normal((90, m)), [60])
    found = novelty(X * unit, np.vstack([np.full((40, m), -1e308), Y * unit]), 1 / unit)
    np.testing.assert_allclose(found, np.r_[np.ones(40), expected(X, Y, 1)], atol=1e-10)


def test_a_space_keeps_the_solve_and_its_own_rows(monkeypatch):
    data = np.column_stack([KNOWN, np.ones(60)])
    new = np.column_stack([NEW, np.zeros(25)])
    space, wanted, distance = Space(data), novelty(data, new), magnitude_distance(data, new, 1)
    data *= 3
    assert magnitude_distance(space, new, 1) == distance
    np.testing.assert_array_equal(novelty(space, new), wanted)
    np.testing.assert_array_equal(novelty(pickle.loads(pickle.dumps(space)), Space(new)), wanted)
    assert not np.allclose(novelty(space, new, 0.1), wanted)
    novelty(space, new)
    monkeypatch.setattr("magscale.api.novelty.cutoff", lambda *_, **__: pytest.fail("solved again"))
    steps = []
    np.testing.assert_allclose(novelty(space, new[:3], progress=steps.append), wanted[:3])
    assert steps


def test_memory_is_linear():
    X, Y = np.split(np.random.default_rng(3).random((23_000, 2)), [3000])
    tracemalloc.start()
    found = novelty(X, Y, 200, memory=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(X) * len(Y) / 40
    weights = magscale.weighting(X, 200).weights
    np.testing.assert_allclose(
        found[::200], 1 - np.exp(-200 * cdist(Y[::200], X)) @ weights, atol=1e-9
    )


FRAME = pd.DataFrame(KNOWN, columns=list("abcd"))


@pytest.mark.parametrize("question", [novelty, magnitude_distance])
@pytest.mark.parametrize(
    ("Y", "metric", "kind", "message"),
    [
        (NEW[:, :3], "euclidean", "columns", "Y has 3 columns, and needs the 4 of the known"),
        (NEW[0], "euclidean", "shape", r"For one point, pass \[point\]"),
        (NEW[:0], "euclidean", "shape", "a point or more"),
        (FRAME[list("abdc")], "euclidean", "columns", "'d' as column 2 .* 'c'. Put them in one"),
        (FRAME.rename(columns={"b": "z"}), "euclidean", "columns", "'z' as column 1"),
        ([[0, 1, math.nan, 1]], "euclidean", "not finite", "Y has NaN in row 0, column 2"),
        ([[1, 2, 3, "x"]], "euclidean", "not a number", "Y must hold real numbers"),
        ([[1] * 4, [0] * 4], "chord", "undefined distance", "Row 1 of Y is all zeros"),
        ([[1, 2, 3, 4], [1] * 4], "correlation", "undefined distance", "1 of Y"),
    ],
)
def test_bad_new_points_are_refused_by_name(question, Y, metric, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        question(Space(FRAME, metric=metric), Y, 1)
    assert (caught.value.kind, caught.value.dataset) == (kind, "Y")


def test_columns_without_names_match_by_position():
    wanted = novelty(KNOWN, NEW, 1)
    for Y in NEW, pd.DataFrame(NEW), pd.DataFrame({"vector": list(NEW)}):
        np.testing.assert_array_equal(novelty(FRAME, Y, 1), wanted)


def test_what_precomputed_distances_cannot_do_is_refused():
    within = pd.DataFrame(cdist(KNOWN[:3], KNOWN[:3]), index=list("abc"), columns=list("abc"))
    space = Space(within, metric="precomputed")
    for Y, message in [
        ([[1, 2]], "an entry for each of the 3 known rows"),
        ([[1, 2, 3], [1, -2, 3]], "Y has -2.0 in row 1, column 1"),
        (within[list("cba")], "Put them in one order"),
        (space, "distances among its own points"),
    ]:
        with pytest.raises(InputError, match=message):
            novelty(space, Y, 1)
    with pytest.raises(InputError, match="nothing of the distances between the two sets"):
        magnitude_distance(within, within, 1, metric="precomputed")


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "seuclidean"])
def test_the_distance_agrees_with_dense_solves(metric):
    X, Y = KNOWN, np.vstack([NEW, KNOWN[:10]])
    both = np.vstack([X, Y])
    fitted = {"V": both.var(axis=0, ddof=1)} if metric == "seuclidean" else {}
    whole, first, second = (dense_magnitude(rows, 2, metric, **fitted) for rows in (both, X, Y))
    wanted = pytest.approx(2 * whole - first - second, abs=1e-8)
    assert magnitude_distance(X, Y, 2, metric=metric) == wanted
    assert magnitude_distance(Y, Space(X, metric=metric), 2) == wanted


def test_the_distance_at_its_limits():
    assert magnitude_distance([[0, 0]], [[3, 4]], 0.3) == pytest.approx(2 * math.tanh(0.75))
    assert magnitude_distance(KNOWN, KNOWN[::-1], 1) == pytest.approx(0, abs=1e-10)
    assert magnitude_distance(KNOWN, NEW, 0) == pytest.approx(0, abs=1e-10)
    assert magnitude_distance(KNOWN[:40], KNOWN[30:], 1e4) == pytest.approx(50)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
def test_a_row_that_joins_two_points_of_the_other_set_leaves_one_point(metric):
    assert magnitude_distance([[0], [2]], [[1]], 50, metric=metric, merge=1.1) == 0
    found = magnitude_distance([[0], [2], [9]], [[1]], 50, metric=metric, merge=1.1)
    assert found == pytest.approx(1)


@pytest.mark.parametrize("seed", range(8))
def test_all_three_magnitudes_have_the_merged_points_of_the_union(seed):
    both = np.random.default_rng(seed).uniform(0, 4, (30, 2))
    both[:15, 1] *= seed % 2  # a column that is constant in one set alone
    groups = connected_components(cdist(both, both) <= 0.5)[1]
    points = np.array([min(both[groups == group].tolist()) for group in range(groups.max() + 1)])
    whole, first, second = (
        dense_magnitude(points[np.unique(some)], 2) for some in (groups, groups[:15], groups[15:])
    )
    found = magnitude_distance(Space(both[:15], merge=0.5), both[15:], 2)
    assert found == pytest.approx(2 * whole - first - second, abs=1e-8)


def test_two_spaces_must_be_made_alike():
    with pytest.raises(InputError, match="made with metric='cityblock', not 'euclidean'"):
        magnitude_distance(Space(KNOWN), Space(NEW, metric="cityblock"), 1)
    with pytest.raises(InputError, match=r"merge=None and merge=0\.1"):
        magnitude_distance(Space(KNOWN), Space(NEW, merge=0.1), 1)


@pytest.mark.parametrize("question", [novelty, magnitude_distance])
def test_a_graph_has_no_new_points(question):
    with pytest.raises(InputError, match="With metric='shortest_path'"):
        question(1 - np.eye(3), [[1, 0, 0]], 1, metric="shortest_path")
