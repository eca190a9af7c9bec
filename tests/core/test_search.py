"""The cutoff search on made-up curves, whose zeros are known exactly."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from magscale.algorithms.cutoff.moves import Phase
from magscale.algorithms.cutoff.search import CutoffSearch
from magscale.algorithms.problem import Problem
from magscale.geometry import build_space
from magscale.operators import Backend
from magscale.solvers import FRESH, Iterate, Solution


class CurveSolver:
    """Two points, of which the first has the share `curve(t)`, to the accuracy that is asked."""

    def __init__(self, curve, derivative, start, definite_from=0.0, bias=0.0):
        self.curve, self.derivative, self.start = curve, derivative, start
        self.definite_from, self.bias = definite_from, bias
        self.scales = []

    def dominant_scale(self):
        return self.start, FRESH

    def iterate(self, scale, accuracy, guess=None, state=FRESH):
        self.scales.append(scale)
        if scale < self.definite_from:
            return None
        error = accuracy / 100
        share, change = self.curve(scale) + self.bias * error, self.derivative(scale)
        shares, changes = np.array([share, 1 - share]), np.array([change, -change])
        return Iterate(scale, 1.0, shares, changes, np.full(2, error), accuracy)

    def prove(self, scale, guess, atol):
        return Solution(guess.distribution, abs(guess.distribution[0] - self.curve(scale)))


def search(solver):
    space = build_space([[0.0], [1.0]], "euclidean")
    problem = Problem(space, Backend(1), "auto", 1e-10, lambda *step: None)
    problem.solver = solver
    running = CutoffSearch(problem)
    return running.run(), running.phases


def polynomial(roots, start, **options):
    curve = Polynomial.fromroots(roots)
    curve /= 4 * curve(start)
    return CurveSolver(curve, curve.deriv(), start, **options)


def test_a_simple_zero_is_aimed_at():
    found, phases = search(polynomial([7.0, -3.0], start=10.0))
    assert found.scale == pytest.approx(7.0, rel=1e-9)
    assert found.solution.weights[0] == 0
    assert set(phases) == {Phase.AIM}
    assert len(phases) <= 4


def test_with_no_zero_it_descends_to_exactly_zero():
    solver = polynomial([-50.0], start=40.0)
    found, phases = search(solver)
    assert found.scale == 0
    assert solver.scales[:3] == [40, 20, 10]
    assert set(phases) == {Phase.DESCEND, Phase.CLOSE}


def test_a_dip_between_two_positive_iterates_is_probed():
    # The curve falls towards both 20 and 10, so no line from either end finds the dip.
    curve = Polynomial.fromroots([12.0, 13.0, 24.0]) / -2000
    found, phases = search(CurveSolver(curve, curve.deriv(), 20.0))
    assert phases[:2] == [Phase.DESCEND, Phase.PROBE_DIP]
    assert found.scale == pytest.approx(13.0, rel=1e-9)


def test_the_edge_of_definiteness_is_bisected():
    found, phases = search(polynomial([-1.0], start=10.0, definite_from=6.3))
    assert found.scale == pytest.approx(6.3, rel=1e-8)
    assert phases.count(Phase.BISECT) > 20
    assert found.solution.weights.min() > 0


def test_a_zero_that_cubics_fit_badly_is_still_found():
    steep = CurveSolver(
        lambda t: np.tanh(200 * (t - 6.1)) / 4,
        lambda t: 50 * (1 - np.tanh(200 * (t - 6.1)) ** 2),
        10.0,
    )
    found, phases = search(steep)
    assert found.scale == pytest.approx(6.1, rel=1e-9)
    assert len(phases) < 30


@pytest.mark.parametrize("seed", range(40))
def test_the_highest_of_several_zeros_is_found_despite_errors(seed):
    rng = np.random.default_rng(seed)
    roots = np.cumprod(rng.uniform(0.5, 0.9, 3)) * 30
    found, _ = search(polynomial(roots, start=30.0, bias=rng.uniform(-0.9, 0.9)))
    assert found.scale == pytest.approx(roots[0], rel=1e-8)


def test_a_false_sign_at_zero_is_not_bisected_for_ever():
    solver = CurveSolver(lambda t: t / 40 if t else -2e-11, lambda t: 1 / 40, 10.0)
    found, phases = search(solver)
    assert found.scale == 0
    assert len(phases) < 30
