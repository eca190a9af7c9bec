"""A comparison leads to the right conclusion, on data that invites the wrong one."""

import pickle
import re
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from marks import slow
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import mannwhitneyu
from threadpoolctl import threadpool_limits

import magscale
from magscale.algorithms.significance import p_values
from magscale.api.comparison import added_scales
from magscale.api.comparison.batches import batch_magnitudes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@threadpool_limits.wrap(1)
def dense_magnitudes(points, scales):
    distances = cdist(points, points)
    return [np.linalg.solve(np.exp(-t * distances), np.ones(len(points))).sum() for t in scales]


def embeddings(clusters):
    rng = np.random.default_rng(clusters)
    rows = rng.normal(size=(clusters, 64))[np.arange(600) % clusters]
    rows += 0.3 * rng.normal(size=rows.shape)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def cloud(n, width=1.0, seed=0):
    return width * np.random.default_rng(seed).normal(size=(n, 5))


def line(n, step):
    return step * np.arange(n)[:, None]


def drawn(comparison):
    """The scales and the magnitudes in its plot."""
    lines = comparison.plot(Figure().subplots()).lines
    return lines[0].get_xdata(), np.array([line.get_ydata() for line in lines])


def test_fifty_clusters_beat_three_though_their_own_cutoffs_say_otherwise():
    data = {"three": embeddings(3), "fifty": embeddings(50)}
    three, fifty = (magscale.cutoff(points, threads=1).magnitude for points in data.values())
    assert three > 5 * fifty
    comparison = magscale.compare(data, steps=4, threads=1)
    assert repr(comparison).splitlines()[1].startswith("'fifty' is more diverse than 'three': ")
    assert comparison.winner == "fifty"
    scales = drawn(comparison)[0]
    assert f"at all {len(scales)} scales" in comparison.verdict
    low, high = (np.array(dense_magnitudes(points, scales)) for points in data.values())
    assert f"by up to a factor of {max(high / low):.1f})" in comparison.verdict
    assert max(map(len, repr(comparison).splitlines())) < 80


def test_broad_points_beat_five_times_as_many_narrow_ones():
    data = {"broad": cloud(300, 1.5), "narrow": cloud(1500, seed=1)}
    with pytest.warns(RuntimeWarning, match="'narrow' has 1,500 rows and 'broad' has 300") as told:
        whole = magscale.compare(data, [4.0], threads=1)
    assert told[0].filename == __file__
    assert whole.magnitudes[1] > 2 * whole.magnitudes[0]
    assert "is more diverse than" not in whole.verdict
    assert "more rows (1,500 against 300)" in whole.verdict

    equal = magscale.compare(data, [0.5, 2.0, 4.0], sample_size="smallest", threads=1)
    assert equal.verdict.startswith("'broad' is more diverse than 'narrow': ")
    assert "5 subsamples of 300 of 1,500 rows" in repr(equal)
    assert equal.sizes == (300, 1500)
    np.testing.assert_allclose(equal.magnitudes[0], dense_magnitudes(data["broad"], equal.scales))
    assert not equal.deviations[0].any()
    np.testing.assert_allclose(equal.magnitudes[1], equal.subsamples[1].mean(axis=0))
    np.testing.assert_allclose(equal.deviations[1], equal.subsamples[1].std(axis=0, ddof=1))
    assert list(equal.to_frame()["deviation"]) == list(equal.deviations.ravel())


def test_a_lead_within_the_first_step_of_the_grid_is_seen():
    rng = np.random.default_rng(0)
    clumped, narrow = rng.normal(size=(100, 64)), 0.3 * rng.normal(size=(100, 64))
    clumped[:30] = clumped[0] + 0.003 * rng.normal(size=(30, 64))
    comparison = magscale.compare({"clumped": clumped, "narrow": narrow})
    assert (comparison.magnitudes[1] > comparison.magnitudes[0])[1:].all()
    assert comparison.winner is None
    assert re.match("The curves cross.*: 'clumped' has .* both leads beyond", comparison.verdict)

    ends = [magscale.convergence_scale(points) for points in (clumped, narrow)]
    np.testing.assert_array_equal(comparison.scales, np.linspace(0, np.median(ends), 30))
    scales, magnitudes = drawn(comparison)
    assert magnitudes[:, 0].max() < 1.1
    assert (scales[1:] / scales[:-1]).max() < 2.001
    exact = [dense_magnitudes(points, scales) for points in (clumped, narrow)]
    np.testing.assert_allclose(magnitudes, exact, rtol=1e-8)
    assert comparison.plot(Figure().subplots()).get_xscale() == "log"


def test_a_lead_beyond_the_end_of_the_grid_is_seen():
    repeated = np.tile(cloud(20, 100), (3, 1))
    comparison = magscale.compare([repeated, repeated / 2, cloud(60, 0.01)])
    assert comparison.magnitudes[:, -1].argmax() == 0
    assert drawn(comparison)[1][2, -1] == pytest.approx(0.95 * 60)
    assert comparison.winner is None


@pytest.mark.slow
def test_small_scales_of_large_sets_are_estimated_closely_and_called_so():
    rng = np.random.default_rng(0)
    sets = [np.vstack([rng.random((1500, 2)), [[90, 0]]]), 2 * rng.random((1501, 2))]
    comparison = magscale.compare(sets, solver="iterative", threads=1)
    assert "magnitudes are estimated from a part of the rows" in comparison.verdict
    assert comparison.verdict.startswith("The curves cross")  # the far point is kept
    assert "estimated up to" in comparison.plot(Figure().subplots()).get_xlabel()
    scales, magnitudes = drawn(comparison)
    low = scales < comparison.scales[1]
    exact = [dense_magnitudes(points, scales[low]) for points in sets]
    np.testing.assert_allclose(magnitudes[:, low], exact, rtol=0.05)


def test_an_added_scale_that_cannot_be_solved_is_left_out(monkeypatch):
    def fails_at_small_scales(space, scales, **options):
        if scales.min() < 0.02:
            raise magscale.ConvergenceError("Z is almost singular.")
        return magscale.magnitude_function(space, scales, **options)

    monkeypatch.setattr(added_scales, "magnitude_function", fails_at_small_scales)
    comparison = magscale.compare([cloud(40), cloud(40, 2, seed=1)])
    assert (comparison.winner, "are left out" in comparison.verdict) == ("1", True)
    assert 0.02 < drawn(comparison)[0][0] < comparison.scales[1]
    assert "left out up to t = 0.0" in comparison.plot(Figure().subplots()).get_xlabel()


def test_a_lead_at_scales_that_are_left_out_denies_the_other_a_win():
    clumped, narrow = cloud(150), cloud(150, 0.3, seed=1)
    clumped[:60] = clumped[0] + cloud(60, 1e-3, seed=2)
    far, near = (
        np.linalg.solve(np.exp(-5 * cdist(X, X, "chebyshev")), np.ones(150)).sum()
        for X in (clumped, narrow)
    )
    assert far > 1.5 * near
    comparison = magscale.compare({"clumped": clumped, "narrow": narrow}, metric="chebyshev")
    scales, magnitudes = drawn(comparison)
    assert scales[0] > 5
    assert (magnitudes[1] > magnitudes[0]).all()
    assert comparison.winner is None
    assert re.match("The curves cross.*'clumped' has .* in batches .* left out", comparison.verdict)


def test_there_is_no_conclusion_if_the_largest_scale_is_left_out(monkeypatch):
    def fails(space, scales, **options):
        raise magscale.ConvergenceError("Z is almost singular.")

    monkeypatch.setattr(added_scales, "magnitude_function", fails)
    comparison = magscale.compare([cloud(40), cloud(40, 9, seed=1)])
    assert (comparison.winner, comparison.verdict[:14]) == (None, "No conclusion:")
    np.testing.assert_array_equal(drawn(comparison)[0], comparison.scales)


SOURCES = {
    "light-tailed": lambda rng, n: rng.normal(size=(n, 5)),
    "heavy-tailed": lambda rng, n: rng.lognormal(sigma=1.5, size=(n, 3)),
    "clustered": lambda rng, n: rng.geometric(0.4, (n, 1)) + 0.05 * rng.normal(size=(n, 3)),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("sizes", "sample_size", "trials"),
    [
        ((30, 30), None, 40),
        slow((120, 120), None, 60),
        slow((30, 90), "all", 60),
        slow((30, 90), "smallest", 60),
        slow((60, 60, 60), 20, 40),
    ],
)
def test_samples_of_one_source_seldom_get_a_winner(source, sizes, sample_size, trials):
    rng = np.random.default_rng(0)
    samples = ([SOURCES[source](rng, n) for n in sizes] for _ in range(trials))
    arguments = {"steps": 6, "sample_size": sample_size, "metric": "euclidean"}
    found = [magscale.compare(sets, **arguments) for sets in samples]
    assert sum(each.winner is not None for each in found) <= 0.05 * trials
    assert all(("is more diverse than" in each.verdict) == bool(each.winner) for each in found)


@pytest.mark.slow
def test_graphs_of_one_source_seldom_get_a_winner():
    pairs = [[nx.gnp_random_graph(100, 0.1, 2 * k + i) for i in (0, 1)] for k in range(60)]
    assert sum(bool(magscale.compare(p, steps=6, metric="resistance").winner) for p in pairs) <= 3


@pytest.mark.slow
def test_a_gaussian_15_percent_wider_is_found():
    narrow, wide = np.random.default_rng(0).normal(size=(2, 20, 400, 12))
    found = [magscale.compare([a, 1.15 * b]).winner for a, b in zip(narrow, wide, strict=True)]
    assert found.count("1") >= 19


def ring(length):
    graph = np.roll(np.eye(40), 1, axis=1) * length
    return graph + graph.T


@pytest.mark.parametrize(
    ("metric", "make"),
    [
        ("cityblock", lambda width: cloud(40, width)),
        ("chebyshev", lambda width: cloud(40, width)),
        ("great_circle", lambda width: cloud(40, width)[:, :2]),
        ("hamming", lambda width: np.random.default_rng(0).random((40, 64)) < 0.1 * width),
        ("precomputed", lambda width: pdist(cloud(40, width))),
        ("similarity", lambda width: np.exp(-squareform(pdist(cloud(40, width))))),
        ("shortest_path", ring),
    ],
)
def test_every_kind_of_space_has_its_winner(metric, make):
    sets = {"narrow": make(1), "wide": make(4), "middle": make(1.2)}
    comparison = magscale.compare(sets, steps=6, metric=metric)
    assert comparison.winner == "wide"
    assert "permutation test on random batches of 5 rows" in comparison.verdict
    assert ("only roughly" in comparison.verdict) == (metric == "shortest_path")


def test_a_set_that_beats_each_other_wins_though_its_curve_is_mostly_lower():
    sets = {"wide": cloud(100, 2), "larger": cloud(109, seed=1), "narrow": cloud(100, 0.3, seed=2)}
    comparison = magscale.compare(sets, [0.5, 1, *range(100, 140)])
    wide, larger, _ = np.log(comparison.magnitudes).sum(axis=1)
    assert larger > wide
    assert comparison.winner == "wide"
    assert re.search("'larger' is slightly ahead .* its extra rows", comparison.verdict)


def test_the_order_of_the_sets_changes_no_verdict():
    sets = {"a": cloud(40), "b": cloud(43, 1.2, seed=1)}
    assert magscale.compare(sets).verdict == magscale.compare(dict(reversed(sets.items()))).verdict


@pytest.mark.parametrize("rows", [7, 110])
def test_batches_are_disjoint_and_count_copies_once(rows):
    # Each point occurs twice, and at this scale a batch's magnitude is its number of points.
    space = magscale.Space(np.tile(line(rows, 1.0), (2, 1)))
    found = batch_magnitudes(space, rows, np.array([1e3]), 0, tol=1e-10)
    assert found.shape == (2, 1)
    assert found[0] == pytest.approx(found[1])
    assert rows / 2 < found[0, 0] < rows
    assert found[0, 0] == pytest.approx(round(found[0, 0]))


def test_at_one_scale_the_test_is_wilcoxons():
    rng = np.random.default_rng(0)
    first, second = 9 + rng.normal(size=(8, 1)), 8.3 + rng.normal(size=(12, 1))
    ahead, behind = p_values(first, second, coupled=False)
    assert ahead == pytest.approx(mannwhitneyu(first, second, method="exact").pvalue, abs=0.02)
    assert behind == 1


def test_a_comparison_that_a_release_pickled_names_no_untested_winner():
    comparison = magscale.compare([cloud(40), cloud(60, 3)], sample_size="smallest")
    assert pickle.loads(pickle.dumps(comparison)).winner == "1"
    old = object.__new__(magscale.Comparison)
    vars(old).update({key: value for key, value in vars(comparison).items() if key[0] != "_"})
    assert old.winner is None
    assert "has no test against chance" in " ".join(repr(old).split())
    np.testing.assert_array_equal(drawn(old)[0], comparison.scales)


def test_curves_that_cross_name_the_scales_of_each():
    data = {"even": line(4, 1.0), "two pairs": [[0], [0.1], [10], [10.1]]}
    scales = [4, 0.1, 0.2, 2]
    even, pairs = (np.array(dense_magnitudes(points, scales)) for points in data.values())
    assert list(even > pairs) == [True, False, False, True]
    assert magscale.compare(data, scales).verdict == (
        "The curves cross, so neither is more diverse at every scale: 'two pairs' has the greater "
        "magnitude at 2 of the 4 scales, from 0.1 to 0.2 (by up to "
        f"{max(pairs / even) - 1:.0%}), and 'even' at 2 of the 4 scales, from 2 to 4 (by up to "
        f"{max(even / pairs) - 1:.0%}). There are too few rows to rule out chance."
    )


@pytest.mark.parametrize(
    ("datasets", "scales", "said"),
    [
        ([line(3, 1)], [1], "no other data set"),
        ([line(3, 1), line(3, 2)], [0], "Scale 0 does not tell"),
        ([[[0]], [[1]]], None, "Scale 0 does not tell"),
        ([cloud(9), cloud(9)[::-1] + 1], [1, 2], "Neither .* both scales .* magnitudes are equal"),
        ([cloud(30), cloud(30, 3)], [1, 1e4], "^'1' is more .* scale 1 .* other scales .* equal"),
        ([cloud(30), cloud(30, 3)], [1], "beyond chance .* Only the given scales"),
        ([cloud(30), cloud(30, 1.01)], [1], "^Neither .* clearly .* cannot rule out chance"),
        ([line(3, 1), line(3, 2)], [1], "^'1' has a greater magnitude .* too few rows"),
        ([cloud(60), cloud(30, 9)], [0.1], "^'1' is more diverse than '0'"),
        ([line(6, 1), line(3, 9)], [0.1, 9], r"curves cross.*sizes differ \(3 and 6 rows"),
        ([np.tile(cloud(3), (10, 1)), cloud(30)], [1], "^'1' is more diverse than '0'"),
        ([cloud(30, w) for w in (3, 1, 9)], [1], "'2' is the most diverse. '1' is the least"),
        ([cloud(30, w) for w in (3, 1, 3)], [1], "^None of the 3 .* '1' is the least"),
        ([line(3, 1), np.eye(3)], [1], r"columns differ \(1, 3\)"),
    ],
)
def test_the_verdict_says_no_more_than_is_so(datasets, scales, said):
    verdict = magscale.compare(datasets, scales, sample_size="all").verdict
    assert re.search(said, verdict), verdict


def test_no_conclusion_is_drawn_beside_a_pole():
    sides = np.array([0, 0, 0, 1, 1])  # the graph K(3, 2), whose Z is singular at log(2) / 2
    distances = np.where(sides[:, None] == sides, 2.0, 1.0) - 2 * np.eye(5)
    scale = np.log(2) / 2 + 1e-4
    comparison = magscale.compare([distances, 3 * distances], [scale], metric="precomputed")
    assert not 1 <= comparison.magnitudes[0, 0] <= 5
    assert comparison.verdict.startswith("No conclusion: at scale 0.347, the magnitude of '0' ")


def test_sizes_within_a_tenth_get_no_warning():
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        magscale.compare([cloud(20), cloud(22)], [1])
        assert not told
        magscale.compare([cloud(20), cloud(23)], [1])
        assert len(told) == 1


@pytest.mark.parametrize(
    ("form", "metric"),
    [(pd.DataFrame, "euclidean"), (magscale.Space, "euclidean"), (pdist, "precomputed")],
)
def test_a_subsample_is_a_set_of_different_rows(form, metric):
    points = cloud(6)
    possible = [dense_magnitudes(points[list(rows)], [1])[0] for rows in combinations(range(6), 3)]
    found = magscale.compare([form(points)] * 2, [1], sample_size=3, repeats=8, metric=metric)
    assert found.subsamples.shape == (2, 8, 1)
    assert np.abs(found.subsamples[0] - possible).min(axis=1).max() < 1e-10
    assert len(np.unique(found.subsamples[0])) > 3


def test_the_seed_alone_decides_the_rows():
    a, b = cloud(20), cloud(30, seed=1)
    first = magscale.compare([a, b], steps=3, sample_size=10)
    swapped = magscale.compare([b, a], steps=3, sample_size=10)
    np.testing.assert_array_equal(first.subsamples, swapped.subsamples[::-1])
    other = magscale.compare([a, b], first.scales, sample_size=10, seed=1)
    assert (first.magnitudes[:, 1] != other.magnitudes[:, 1]).all()
    assert repr(pickle.loads(pickle.dumps(first))) == repr(first)


def test_equal_sizes_need_no_subsamples():
    comparison = magscale.compare([cloud(9), cloud(9, 2)], [1], sample_size="smallest")
    assert (comparison.subsamples, comparison.sizes) == (None, None)
    assert "deviation" not in comparison.to_frame()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sample_size": 10}, "'0': X has 9 rows, too few for a sample size of 10"),
        *(({"sample_size": size}, "'smallest', 'all' or") for size in (1, 2.5, True, "equal", [3])),
        ({"sample_size": 5, "repeats": 1}, "repeats must"),
        ({"sample_size": 5, "seed": -1}, "seed must"),
        ({"sample_size": 2}, "'1': X has NaN in row 11"),
    ],
)
def test_bad_sampling(arguments, message):
    larger = cloud(12)
    larger[11, 0] = np.nan if "NaN" in message else 0
    with pytest.raises(magscale.InputError, match=message):
        magscale.compare([cloud(9), larger], [1], **arguments)
