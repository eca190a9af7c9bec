"""`metacommunity` against the definitions, in dense NumPy and in mpmath, and closed forms."""

import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse
from scipy.spatial.distance import cdist

import magscale
from magscale import InputError, metacommunity
from magscale.algorithms import ordinariness

ORDERS = [-math.inf, -2, 0, 0.5, 0.99, 1, 2, 7, math.inf]


def power_mean(weights, values, order):
    weights, values = weights[weights > 0], values[weights > 0]
    if math.isinf(order):
        return min(values) if order > 0 else max(values)
    if order == 1:
        return np.prod(values**weights)
    power = values[0] * 0 + 1 - order  # in the values' own precision
    return (weights @ values**power) ** (1 / power)


def defined(Z, counts, order):
    """Each measure for the whole, and then for each community. It takes arrays of mpmath too."""
    P = counts / counts.sum()
    shares, pooled = P.sum(axis=0), Z @ P.sum(axis=1)
    rows = []
    for column, share in zip(P.T, shares, strict=True):
        here = column > 0
        p, raw, whole = column[here] / share, (Z @ column)[here], pooled[here]
        terms = 1 / raw, 1 / whole, whole / raw, share / raw, share * whole / raw
        alpha, gamma, rho, own_alpha, own_rho = (power_mean(p, term, order) for term in terms)
        rows.append([alpha, 1 / rho, gamma, rho, own_alpha, 1 / own_rho, own_rho])
    return np.array([[power_mean(shares, each, order), *each] for each in np.array(rows).T], float)


def assert_defined(result, Z, counts, rtol=1e-11):
    names = "alpha beta gamma rho normalized_alpha normalized_beta normalized_rho"
    assert list(result.overall) == list(result.communities) == names.split()
    for k, order in enumerate(result.orders):
        found = [[result.overall[m][k], *result.communities[m][k]] for m in result.overall]
        np.testing.assert_allclose(found, defined(Z, counts, order), rtol=rtol)


def sample(n, size, seed=0):
    """Points with some copies, and counts from full to nearly empty."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 3))
    X[-3:] = X[0]
    counts = rng.integers(1, 50, (n, size)) * (
        rng.random((n, size)) < np.geomspace(0.9, 0.02, size)
    )
    counts[np.arange(size) % n, np.arange(size)] += 1
    return X, counts


@pytest.fixture(params=["shared passes", "own passes"])
def passes(request, monkeypatch):
    """Small data would never be worth passes of their own, nor several shared ones."""
    if request.param == "own passes":
        monkeypatch.setattr(ordinariness, "_START_COST", 0)
        monkeypatch.setattr(ordinariness, "_VECTORS_IN_PASS", 2)


@pytest.mark.usefixtures("passes")
@pytest.mark.parametrize("scale", [0, 0.7, 60])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "precomputed"])
def test_points_and_matrices(metric, scale):
    X, counts = sample(300, 6)
    distances = cdist(X, X, "euclidean" if metric == "precomputed" else metric)
    data = distances if metric == "precomputed" else X
    result = metacommunity(data, counts, scale, ORDERS, metric=metric)
    assert_defined(result, np.exp(-scale * distances), counts)
    np.testing.assert_allclose(result.shares, counts.sum(axis=0) / counts.sum())


@pytest.mark.usefixtures("passes")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("symmetric", [True, False])
def test_similarities(form, symmetric):
    rng, (_, counts) = np.random.default_rng(1), sample(420, 5)
    Z = rng.random((420, 420)) * (rng.random((420, 420)) < 0.03)
    Z = np.maximum(Z, Z.T) if symmetric else Z
    np.fill_diagonal(Z, 1)
    for scale in 0, 1, 2.5:
        result = metacommunity(form(Z), counts, scale, [0, 1, math.inf], metric="similarity")
        assert_defined(result, np.where(Z > 0, Z**scale, 0), counts)


@pytest.mark.usefixtures("passes")
@pytest.mark.parametrize("metric", ["jaccard", "euclidean"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_bits_and_sparse_rows(form, metric):
    rows, (_, counts) = np.random.default_rng(4).random((300, 200)) < 0.1, sample(300, 6)
    counts = counts * np.where(np.arange(300) == 7, 1e-30, 1)[:, None]
    result = metacommunity(form(rows), counts, 1.5, [0, 1, math.inf], metric=metric)
    assert_defined(result, np.exp(-1.5 * cdist(rows, rows, metric)), counts)


def test_threads_and_many_communities():
    """On a line, Z p is two running sums."""
    rng = np.random.default_rng(2)
    x = np.sort(rng.uniform(0, 200, 4500))
    counts = rng.random((4500, 21)) * (rng.random((4500, 21)) < np.geomspace(1, 0.01, 21))

    class Kernel:
        def __matmul__(self, p):
            below, above = np.cumsum(p * np.exp(x)), np.cumsum((p * np.exp(-x))[::-1])[::-1]
            return below * np.exp(-x) + above * np.exp(x) - p

    result = metacommunity(x[:, None], counts, 1, [0, 2, math.inf], threads=2)
    assert_defined(result, Kernel(), counts)


@pytest.mark.parametrize("metric", ["euclidean", "precomputed", "similarity"])
def test_rare_and_distant_points_keep_their_digits(metric):
    x = np.array([0, 1, 30, 640, 700, 1400.0])
    counts = np.array([[1e9, 1, 1e-25, 1e-290, 1e-295, 0], [0, 1e-280, 3, 0, 1e-200, 1e-30]]).T
    distances = abs(x[:, None] - x)
    data = {"euclidean": x[:, None], "precomputed": distances, "similarity": np.exp(-distances)}
    data["similarity"][0, 1] = 0.5
    orders = [-math.inf, -1, 0, 0.1, 1 - 1e-12, 1, 1 + 1e-7, 1.02, 500, math.inf]
    result = metacommunity(data[metric], counts, 1, orders, metric=metric)
    with mpmath.workdps(40):
        exact = np.vectorize(mpmath.mpf)
        Z = np.vectorize(mpmath.exp)(-exact(distances))
        assert_defined(result, exact(data[metric]) if metric == "similarity" else Z, exact(counts))


def test_skipping_spares_a_rare_point_beside_a_crowd():
    rng = np.random.default_rng(3)
    X = np.concatenate([rng.random((200, 2)), rng.random((200, 2)) + 30])
    counts = np.repeat([[1, 1.0], [1e-19, 0]], 200, axis=0)
    assert_defined(metacommunity(X, counts, 1, [-math.inf, 0]), np.exp(-cdist(X, X)), counts)


def test_closed_forms():
    orders = [-math.inf, 0, 1, 3, 1e308, math.inf]
    apart = metacommunity(np.eye(6), np.repeat(np.eye(3), 2, axis=0) * 1e308, 1e6, orders)
    mixed = metacommunity(np.eye(6), np.ones((6, 3)) * 1e-320, 1e6, orders)
    for result, wanted in (apart, [6, 1, 6, 1, 2, 3, 1 / 3]), (mixed, [18, 1 / 3, 6, 3, 6, 1, 1]):
        np.testing.assert_allclose(list(result.overall.values()), np.outer(wanted, np.ones(6)))
    alone = metacommunity([[1.0]], [5], 1, 2)
    assert [value.tolist() for value in alone.communities.values()] == [[[1]]] * 7


def test_overall_gamma_is_the_diversity_of_the_pooled_counts():
    X, counts = sample(80, 4)
    gamma = metacommunity(magscale.Space(X), counts, 2, ORDERS[2:]).overall["gamma"]
    np.testing.assert_allclose(gamma, magscale.diversity(X, counts.sum(1), 2, ORDERS[2:]), 1e-12)


TRAITS = pd.DataFrame({"size": [0, 1, 3.0]}, index=["ant", "bee", "p"])
COUNTS = pd.DataFrame({"wood": [4, 0, 1], "$field^$": [1, 2, 2]}, index=TRAITS.index)


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame.iloc[[2, 0, 1]],
        lambda frame: frame.reset_index(drop=True).astype("Int64"),
        lambda frame: frame.to_numpy(np.float32),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: {name: row.tolist() for name, row in frame[::-1].iterrows()},
        lambda frame: sparse.csr_matrix(frame.to_numpy()),
        lambda frame: sparse.dok_array(frame.to_numpy()),
        lambda _: sparse.coo_array(
            ([3, 1, 0, 1, 1, 2, 2], ([0, 0, 1, 2, 0, 1, 2], [0] * 4 + [1] * 3))
        ),
    ],
)
def test_forms_of_counts(form):
    result = metacommunity(TRAITS, form(COUNTS), 1, [0, 2])
    assert_defined(result, np.exp(-cdist(TRAITS, TRAITS)), COUNTS.to_numpy())


@pytest.mark.parametrize(
    ("counts", "kind", "message"),
    [
        (COUNTS.assign(wood=0), "not a count", "community 'wood' is empty"),
        (sparse.csr_array([[1, 0]] * 3), "not a count", "community 1 is empty"),
        (COUNTS.replace(4, -4)[::-1], "not a count", "of 'ant' in the community 'wood' is -4"),
        (COUNTS.replace(0, np.nan), "not a count", "of 'bee' in the community 'wood' is nan"),
        (sparse.csr_array([[1], [1], [np.inf]]), "not a count", "of 'p' in the community 0 is inf"),
        (COUNTS.reindex([*COUNTS.index, "elk"]), "labels", "counts has counts for 'elk'"),
        (COUNTS.T, "labels", r"pass counts\.T"),
        (COUNTS.T.to_numpy(), "shape", r"pass counts\.T"),
        (np.ones((3, 0)), "shape", r"not shape \(3, 0\)"),
        (COUNTS.set_axis(["a", "a"], axis=1), "columns", "several communities named 'a'"),
        (COUNTS.assign(note="x"), "not a number", "column 'note'"),
        (None, "input", "not None"),
    ],
)
def test_bad_counts_are_refused_by_name(counts, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        metacommunity(TRAITS, counts, 1, 1)
    assert caught.value.kind == kind


def test_the_result_prints_pickles_and_makes_a_frame():
    result = pickle.loads(pickle.dumps(metacommunity(TRAITS, COUNTS, 1, [2, 0])))
    assert repr(result).startswith("Metacommunity of 2 communities at scale 1")
    frame = result.to_frame()
    assert frame["level"].tolist() == ["overall"] * 2 + ["community"] * 4
    assert frame["community"].isna().tolist() == [True] * 2 + [False] * 4
    row = frame.query("community == 'wood' and order == 0").squeeze()
    assert (row["share"], row["rho"]) == (pytest.approx(0.5), result.communities["rho"][1, 0])
    assert frame["beta"][0] == result.overall["beta"][0]


def test_profiles():
    result = metacommunity(TRAITS, COUNTS, 1, [math.inf, 0, 1])
    ax = result.plot("gamma", Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == [*COUNTS, "overall"]
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0", "1", "∞"]
    assert ax.lines[1].get_ydata().tolist() == result.communities["gamma"][[1, 2, 0], 1].tolist()
    many = metacommunity(*sample(30, 12), 1, [*np.linspace(0, 3, 20), math.inf])
    ax = many.plot(ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().texts] == ["12 communities", "overall"]
    assert np.isfinite(ax.lines[0].get_xydata()).all()
    with pytest.raises(InputError, match="one of alpha"):
        result.plot("delta")
