"""`select` against dense solves of every candidate subset."""

import itertools
import math
import pickle

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pandas as pd
import pytest
from metrics.spaces import bipartite, grid, side_by_side, similarity
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import magscale
from magscale import InputError, machine, select
from magscale.algorithms.subset import exchange, search

LINE = [[0], [1], [2], [5], [9], [10]]


def gaussian(n, m, seed=0):
    return np.random.default_rng(seed).standard_normal((n, m))


def magnitudes(Z, subsets):
    subsets = np.array(list(subsets))
    matrices = Z[subsets[:, :, None], subsets[:, None, :]]
    return np.linalg.solve(matrices, np.ones(subsets.shape[1])).sum(axis=1)


def plain_greedy(Z, k, keep=()):
    rows = list(keep) or [0]
    while len(rows) < k:
        solved = np.linalg.solve(Z[np.ix_(rows, rows)], Z[rows])
        pivots = 1 - (solved * Z[rows]).sum(axis=0)
        pivots[rows] = np.inf
        rows.append(int(((1 - solved.sum(axis=0)) ** 2 / pivots).argmax()))
    return rows


def exchanges(rows, n, fixed=0):
    others = np.setdiff1d(np.arange(n), rows)
    for slot, other in itertools.product(range(fixed, len(rows)), others):
        yield [*rows[:slot], other, *rows[slot + 1 :]]


def check(result, distances, k):
    """The result is `k` different rows with their true weighting. Returns the whole of Z."""
    Z = similarity(distances, result.scale)
    assert len(set(result.rows)) == len(result.rows) == k
    assert np.abs(1 - Z[np.ix_(result.rows, result.rows)] @ result.weights).max() < 1e-10
    assert result.magnitude == pytest.approx(result.weights.sum(), rel=1e-14)
    assert result.residual <= 1e-10
    return Z


@pytest.fixture
def one_start(monkeypatch):
    monkeypatch.setattr(search, "_MOST_STARTS", 1)


def test_points_on_a_line_are_spaced_evenly():
    result = select(LINE, 3, 1.0)
    assert sorted(result.rows) == [0, 3, 5]
    assert result.magnitude == pytest.approx(1 + 2 * math.tanh(2.5), rel=1e-13)


@pytest.mark.parametrize("seed", range(5))
def test_small_sets_get_the_best_subset(seed):
    X, k = gaussian(13, 2 + seed, seed), 2 + seed % 5
    result = select(X, k, [None, 0.1, 2.0][seed % 3])
    Z = check(result, cdist(X, X), k)
    best = magnitudes(Z, itertools.combinations(range(len(X)), k)).max()
    assert result.magnitude == pytest.approx(best, rel=1e-10)


@pytest.mark.parametrize(
    ("n", "m", "k", "scale", "kept"),
    [(2100, 2, 20, 2.0, 0), (900, 30, 90, 0.3, 3), (500, 3, 220, 3.0, 200), (700, 4, 30, 1e-3, 0)],
)
def test_the_blocks_make_the_choices_of_plain_greedy(n, m, k, scale, kept, monkeypatch, one_start):
    monkeypatch.setattr(search, "improve", lambda *arguments: None)
    X, keep = gaussian(n, m), list(range(5, 5 + kept))
    expected = plain_greedy(similarity(cdist(X, X), scale), k, keep)
    assert select(X, k, scale, keep).rows.tolist() == expected


@pytest.mark.parametrize(("m", "keep"), [(2, []), (8, [7, 3])])
def test_no_exchange_is_left_that_gains(m, keep, one_start):
    X = gaussian(400, m, seed=1)  # where the greedy choice leaves room for an exchange
    result = select(X, 12, keep=keep)
    Z = check(result, cdist(X, X), 12)
    assert result.rows[: len(keep)].tolist() == keep
    assert result.magnitude > 1.001 * magnitudes(Z, [plain_greedy(Z, 12, keep)])[0]
    assert magnitudes(Z, exchanges(result.rows, 400, len(keep))).max() < result.magnitude + 1e-8


@pytest.mark.slow
def test_a_large_subset_is_improved_in_parts(one_start, monkeypatch):
    monkeypatch.setattr(exchange, "_ENTRIES_AT_A_TIME", 1)
    X = np.random.default_rng(1).random((500, 2))
    result = select(X, 200, threads=3)
    Z = check(result, cdist(X, X), 200)
    assert result.magnitude > 1.001 * magnitudes(Z, [plain_greedy(Z, 200)])[0]


@pytest.mark.parametrize(
    "metric", ["cityblock", "chord", "precomputed", "hamming", "jaccard", "braycurtis", "chebyshev"]
)
def test_other_metrics(metric, one_start):
    X = np.abs(gaussian(60, 40))
    X = X > 0.7 if metric in ("hamming", "jaccard") else X
    if metric == "chord":
        distances = np.sqrt(2 * np.abs(cdist(X, X, "cosine"))) * (1 - np.eye(60))
    elif metric == "precomputed":
        X = distances = cdist(X, X)
    else:
        distances = cdist(X, X, metric)
    result = select(X, 6, metric=metric)
    Z = check(result, distances, 6)
    assert magnitudes(Z, exchanges(result.rows, 60)).max() < result.magnitude + 1e-8


@pytest.mark.parametrize("scale", [0, 1e-13])
@pytest.mark.parametrize("stored", [False, True])
def test_the_smallest_scales_keep_their_digits(scale, stored):
    X = gaussian(7, 3)
    distances = cdist(X, X)

    def precise(rows):
        Z = mpmath.matrix(distances[np.ix_(rows, rows)].tolist()).apply(
            lambda d: mpmath.exp(-d / 10**13)
        )
        return sum(mpmath.lu_solve(Z, mpmath.ones(4, 1)))

    with mpmath.workdps(60):
        best = max(itertools.combinations(range(7), 4), key=precise)
    result = select(distances, 4, scale, metric="precomputed") if stored else select(X, 4, scale)
    assert sorted(result.rows) == list(best)


def test_where_nothing_adds_the_farthest_points_follow():
    # At scale 0, the nine points of this grid span only five dimensions.
    result = select(grid(range(3), range(3)), 7, 0, metric="cityblock")
    assert len(set(result.rows)) == 7
    assert {0, 8} <= set(result.rows) or {2, 6} <= set(result.rows)
    assert result.magnitude == pytest.approx(1)


def test_a_huge_scale_gives_k():
    assert select(gaussian(300, 3), 20, 1e300).magnitude == 20


@pytest.mark.parametrize("scale", [None, 0, 1.0])
def test_every_part_of_a_split_space_is_reached(scale):
    distances = side_by_side(*(cdist(X, X) for X in (gaussian(n, 2) for n in (9, 5, 1))))
    rows = select(distances, 3, scale, metric="precomputed").rows
    assert sorted(np.searchsorted([9, 14], rows, side="right")) == [0, 1, 2]


@pytest.mark.parametrize("form", [np.array, csr_array])
@pytest.mark.parametrize("scale", [None, 1e-4])
def test_similarities_stand_for_their_distances(form, scale):
    distances = side_by_side(*(cdist(X, X) for X in (gaussian(n, 2) for n in (7, 4))))
    result = select(form(np.exp(-distances)), 4, scale, metric="similarity")
    Z = check(result, distances, 4)
    best = magnitudes(Z, itertools.combinations(range(11), 4)).max()
    assert result.magnitude == pytest.approx(best, rel=1e-10)


def test_an_indefinite_matrix_is_warned_of_or_avoided():
    distances = bipartite(6, 6)
    with pytest.warns(RuntimeWarning, match="not positive definite at scale 0.3") as caught:
        check(select(distances, 8, 0.3, metric="precomputed"), distances, 8)
    assert caught[0].filename == __file__
    result = select(distances, 8, metric="precomputed")
    Z = check(result, distances, 8)
    assert np.linalg.eigvalsh(Z[np.ix_(result.rows, result.rows)])[0] > 0


@pytest.mark.parametrize("m", [2, 50])
def test_the_default_scale_follows_the_data(m, one_start):
    X = gaussian(500, m)
    result = select(X, 25)
    at_random = np.linalg.solve(similarity(cdist(X[:25], X[:25]), result.scale), np.ones(25)).sum()
    assert 10 < at_random < 17
    assert select(X, 25, result.scale).rows.tolist() == result.rows.tolist()
    assert select(1e100 * X + 1e103, 25).scale == pytest.approx(result.scale / 1e100, rel=0.1)


def test_copies_are_chosen_once_unless_they_are_kept():
    X = np.repeat(LINE, 2, axis=0)
    assert sorted(select(X, 6).rows) == [0, 2, 4, 6, 8, 10]
    result = select(X, 3, 1.0, keep=[1, 0])
    assert result.rows.tolist() == [1, 0, 10]
    assert result.weights == pytest.approx(np.array([0.5, 0.5, 1]) / (1 + math.exp(-10)))


def test_kept_near_copies_do_not_spoil_the_rest():
    X = np.r_[LINE, [[1e-13]]]
    assert sorted(select(X, 4, 1.0, keep=[0, 6], merge=0).rows) == [0, 3, 5, 6]


def test_a_label_keeps_every_row_that_has_it():
    X = pd.DataFrame(LINE, index=list("abcabf"))
    assert select(X, 5, 1.0, keep=["b", "a"]).rows.tolist() == [1, 4, 0, 3, 5]


def test_the_extremes_of_k():
    assert select([[3, 4]], 1).rows.tolist() == [0]
    assert select(LINE, 1).magnitude == 1
    assert select(LINE, 2, keep=[4, 1]).rows.tolist() == [4, 1]
    assert select(LINE, 6, 1.0).magnitude == pytest.approx(magscale.weighting(LINE, 1).magnitude)


@pytest.mark.parametrize(
    "keep", [[2], 2, {2}, np.array([2, 2]), "c", pd.Index(["c"]), np.arange(6) == 2]
)
def test_kept_rows_by_number_label_or_mask(keep):
    result = select(pd.DataFrame(LINE, index=list("abcdef")), 2, 1.0, keep)
    assert result.rows.tolist() == [2, 5]
    assert result.to_frame()["row"].to_dict() == {"c": 2, "f": 5}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 8}, "k is 8, but X has only 7 rows"),
        ({"k": 7}, "only 6 distinct rows .* at most 6"),
        ({"k": 0}, "k must be a whole number"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"k": True}, "k must be a whole number"),
        ({"k": 2, "scale": math.inf}, "scale must be finite"),
        ({"k": 2, "keep": [0, 1, 2]}, "keep names 3 rows, but k is 2"),
        ({"k": 2, "keep": [7]}, "keep names row 7"),
        ({"k": 2, "keep": [-1]}, "keep names row -1"),
        ({"k": 2, "keep": [1, 0.5]}, "keep has 0.5, which is neither"),
        ({"k": 2, "keep": [[0, 1]]}, "which is neither"),
        ({"k": 1, "keep": ["a"]}, "keep names 2 rows"),
        ({"k": 2, "keep": [True, False]}, "mask of 2 entries"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        select(pd.DataFrame([*LINE, [0]], index=list("abcdefa")), **arguments)


def test_a_factor_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 10**8)
    with pytest.raises(InputError, match="Choosing 2,000 of 10,000 points needs") as caught:
        select(gaussian(10_000, 2), 2000)
    assert caught.value.kind == "memory"


def test_progress_and_the_result(one_start):
    X, steps = gaussian(600, 3).astype(np.float32), []
    result = select(magscale.Space(X), 100, progress=steps.append)
    found = [step.magnitude for step in steps]
    assert len(found) > 3
    assert found[:-1] == sorted(found[:-1])
    assert found[-2] == pytest.approx(found[-1]) == result.magnitude
    assert (result.stats.n, result.stats.distinct) == (600, 600)
    assert "and 94 more" in repr(pickle.loads(pickle.dumps(result)))
    plt.switch_backend("agg")
    assert [len(dots.get_offsets()) for dots in result.plot(X).collections] == [500, 100]
    plt.close("all")
