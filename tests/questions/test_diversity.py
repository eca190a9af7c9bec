"""Diversity of a given distribution, and spread."""

import math

import mpmath
import numpy as np
import pytest
from questions.reference import SOLVERS, gaussian
from scipy.spatial.distance import cdist

import magscale

ORDERS = [0, 0.5, 1 - 1e-12, 1, 1 + 1e-9, 2, 7, 1e6, 1e300, math.inf]


def by_definition(X, counts, scale, order):
    similarity = np.exp(-scale * cdist(X, X)) @ (counts / counts.sum())
    with mpmath.workdps(40):
        total = mpmath.fsum(counts)
        pairs = [(c / total, mpmath.mpf(z)) for c, z in zip(counts, similarity, strict=True) if c]
        if order > 1e100:
            return float(1 / max(z for _, z in pairs))
        if order == 1:
            return float(mpmath.fprod(z**-p for p, z in pairs))
        power = mpmath.mpf(order) - 1
        return float(mpmath.fsum(p * z**power for p, z in pairs) ** (-1 / power))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [0, 1e-9, 0.7, 40])
def test_every_order_with_copies_and_absent_rows(scale, solver):
    X = np.vstack([gaussian(150, 2), gaussian(20, 2)])
    counts = np.random.default_rng(1).integers(0, 5, len(X)).astype(float)
    values = magscale.diversity(X, counts, scale, ORDERS, solver=solver)
    expected = [by_definition(X, counts, scale, order) for order in ORDERS]
    np.testing.assert_allclose(values, expected, rtol=1e-10)


def test_far_points_give_hill_numbers():
    X, p = [[0], [1], [2], [3]], np.array([0.5, 0.25, 0.25 - 1e-200, 1e-200])
    values = magscale.diversity(X, p, 1e200, [0, 1, 2, math.inf])
    np.testing.assert_allclose(values, [4, 2**1.5, 8 / 3, 2], rtol=1e-12)


def test_skipped_tiles_stay_within_the_tolerance():
    X = gaussian(3000, 2)
    p = 10.0 ** np.random.default_rng(2).uniform(-12, 0, len(X))
    similarity = np.exp(-30 * cdist(X, X)) @ p
    assert magscale.diversity(X, p, 30, 0) == pytest.approx((p / similarity).sum(), rel=1e-10)


def test_counts_are_normalised_and_one_order_gives_a_float():
    X = gaussian(9, 2)
    equal = magscale.diversity(X, None, 1, 2)
    assert type(equal) is float
    assert magscale.diversity(X, [1e308] * 9, 1, 2) == pytest.approx(equal)
    assert magscale.diversity(X, np.eye(9)[4], 1, 2) == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_spread_counts_copies_once(solver):
    X, scales = gaussian(200, 3), [0, 0.3, 2]
    expected = [(1 / np.exp(-t * cdist(X, X)).sum(axis=1)).sum() for t in scales]
    values = magscale.spread(np.vstack([X, X[:50]]), scales, solver=solver)
    np.testing.assert_allclose(values, expected, rtol=1e-10)
    assert magscale.spread(X, 2, solver=solver) == pytest.approx(expected[2])


@pytest.mark.parametrize("scale", [0, 1])
def test_infinite_distances_mean_no_similarity(scale):
    d = [[0, np.inf], [np.inf, 0]]
    assert magscale.diversity(d, [1, 3], scale, 2, metric="precomputed") == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("p", "order", "message"),
    [
        ([1, 1], 1, "each of the 3 rows"),
        ([1, -1, 1], 1, "-1.0 in row 1"),
        ([1, 1, np.nan], 1, "nan in row 2"),
        ([np.inf, 1, 1], 1, "inf in row 0"),
        ([0, 0, 0], 1, "0 in every row"),
        (None, -1, "between 0 and infinity"),
        (None, [1, np.nan], r"order\[1\] must be a number"),
    ],
)
def test_bad_arguments(p, order, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.diversity(np.eye(3), p, 1, order)
