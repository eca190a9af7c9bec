"""The paper's baseline, against closed forms and its own definition."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist, pdist

import magscale
from magscale_paper import scipy_search
from magscale_paper.families import gaussian


@pytest.mark.parametrize("method", ["ridders", "bisection"])
def test_a_cross_has_the_cutoff_of_its_closed_form(method):
    # With no weight at the centre, the centre's row of Z w = 1 and an arm's give this equation.
    def rows_differ(t):
        return 4 * math.exp(-t) - 1 - 2 * math.exp(-t * math.sqrt(2)) - math.exp(-2 * t)

    cross = np.array([[0.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    result = scipy_search.cutoff(cross, method)
    assert result.scale == pytest.approx(brentq(rows_differ, 0.1, 5, xtol=1e-14), rel=1e-9)
    assert 0 <= result.weights[0] <= 1e-11


@pytest.mark.parametrize("covariance", ["isotropic", "decaying"])
@pytest.mark.parametrize("dimension", [3, 10, 30, 100])
def test_it_comes_down_from_the_bound_to_the_engines_cutoff(dimension, covariance):
    points = gaussian(200, dimension, covariance, seed=5)
    result = scipy_search.cutoff(points)
    assert result.stats.trace[0].scale == pytest.approx(math.log(199) / pdist(points).min())
    assert 0 <= result.weights.min() <= 1e-9
    similarity = np.exp(-result.scale * cdist(points, points))
    np.testing.assert_allclose(similarity @ result.weights, 1, atol=1e-12)
    assert result.scale == pytest.approx(magscale.cutoff(points).scale, rel=1e-8)


def test_ridders_needs_fewer_evaluations_than_bisection():
    points = gaussian(200, 10, "isotropic", seed=1)
    ridders, bisection = (scipy_search.cutoff(points, way) for way in ("ridders", "bisection"))
    assert len(ridders.stats.trace) <= 18 < len(bisection.stats.trace)


@pytest.mark.parametrize(
    ("line", "weights"),
    [
        ([3], [1]),
        ([0, 2], [0.5, 0.5]),
        ([0, 1, 2.5, 7], [0.5, 0, 0, 0.5]),
        ([4, 0, 4], [0.25, 0.5, 0.25]),
    ],
)
def test_a_line_has_the_cutoff_zero(line, weights):
    result = scipy_search.cutoff(np.array(line, dtype=float)[:, None])
    assert result.scale == 0
    np.testing.assert_allclose(result.weights, weights, atol=1e-14)


def test_the_eigenvalue_decides_when_cholesky_fails():
    assert scipy_search.is_positive_definite(np.eye(5))
    assert not scipy_search.is_positive_definite(np.diag([1.0, 2, 3, 4, 0]))
    with pytest.raises(magscale.ConvergenceError, match="eigenvalue -1"):
        scipy_search.is_positive_definite(np.diag([1.0, 2, 3, 4, -1]))
