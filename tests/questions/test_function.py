"""The magnitude function and the convergence scale."""

import mpmath
import numpy as np
import pytest
from marks import slow
from questions.reference import (
    CASES,
    SOLVERS,
    dense_weights,
    gaussian,
    lattice,
    line_weights,
    polygon,
)
from scipy.spatial.distance import cdist

import magscale

SCALES = np.array([0.05, 0.4, 1.0, 3.0])
WEIGHTED = [name for name, case in CASES.items() if "weights" in case]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", WEIGHTED)
def test_cases_amid_other_scales(name, solver):
    case = CASES[name]
    scales = case["scale"] * np.array([4, 2, 1.5, 1, 0.5])
    function = magscale.magnitude_function(case["points"], scales, weights=True, solver=solver)
    atol = 1e-6 if name in ("near_copies", "small_scale") else 1e-8
    np.testing.assert_allclose(function.weights[3], case["weights"], rtol=0, atol=atol)
    assert function.magnitudes[3] == pytest.approx(sum(case["weights"]), rel=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("m", "metric"), [slow(2, "euclidean"), (10, "euclidean"), slow(4, "cityblock")]
)
def test_default_grid_against_dense_solves(m, metric, solver):
    X = gaussian(600, m)
    function = magscale.magnitude_function(X, weights=True, metric=metric, solver=solver)
    assert function.stats.solver == solver
    np.testing.assert_array_equal(function.scales, np.linspace(0, function.convergence_scale, 30))
    assert function.magnitudes[0] == 1
    assert function.magnitudes[-1] == pytest.approx(0.95 * 600, rel=1e-9)
    d = cdist(X, X, metric)
    for scale, weights, residual in zip(
        function.scales[1:], function.weights[1:], function.residuals[1:], strict=True
    ):
        assert np.abs(1 - np.exp(-scale * d) @ weights).max() <= residual + 1e-13
        assert residual <= 1e-10
    np.testing.assert_allclose(function.weights.sum(axis=1), function.magnitudes, rtol=1e-12)


def test_scales_share_work():
    X, scales = gaussian(800, 10), np.linspace(1, 3, 20)

    def products(result):
        return result.stats.float32_products + result.stats.float64_products

    apart = sum(products(magscale.weighting(X, scale, solver="iterative")) for scale in scales)
    assert products(magscale.magnitude_function(X, scales, solver="iterative")) < 0.75 * apart


@pytest.mark.parametrize("solver", SOLVERS)
def test_line(solver):
    positions = np.cumsum(np.random.default_rng(1).uniform(0.1, 1, 300))
    function = magscale.magnitude_function(positions[:, None], SCALES, weights=True, solver=solver)
    expected = [line_weights(positions, scale) for scale in SCALES]
    np.testing.assert_allclose(function.weights, expected, rtol=0, atol=1e-8)


def test_tree():
    rng = np.random.default_rng(2)
    n = 60
    d, expected = np.zeros((n, n)), np.ones((len(SCALES), n))
    for child in range(1, n):
        parent, length = rng.integers(child), rng.uniform(0.1, 2)
        d[child, :child] = d[:child, child] = d[parent, :child] + length
        expected[:, [parent, child]] -= 1 / (1 + np.exp(SCALES * length))[:, None]
    function = magscale.magnitude_function(d, SCALES, weights=True, metric="precomputed")
    np.testing.assert_allclose(function.weights, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "X", [polygon(301), np.eye(40), lattice(*[[0.0, 1.0]] * 7)], ids=["polygon", "simplex", "cube"]
)
def test_homogeneous_spaces(X, solver):
    expected = len(X) / np.exp(-np.outer(SCALES, cdist(X[:1], X))).sum(axis=1)
    function = magscale.magnitude_function(X, SCALES, solver=solver)
    np.testing.assert_allclose(function.magnitudes, expected, rtol=1e-9)
    np.testing.assert_allclose(magscale.spread(X, SCALES, solver=solver), expected, rtol=1e-12)


def test_cityblock_grid_of_over_100_000_points():
    rng = np.random.default_rng(3)
    across, down = (np.cumsum(rng.uniform(0.5, 1.5, size)) for size in (320, 317))
    scales = [2.0, 3.0]
    function = magscale.magnitude_function(
        lattice(across, down), scales, weights=True, metric="cityblock"
    )
    expected = [np.kron(line_weights(across, t), line_weights(down, t)) for t in scales]
    np.testing.assert_allclose(function.weights, expected, rtol=0, atol=1e-8)


def test_k32_on_both_sides_of_its_pole():
    q = np.exp(-SCALES)
    function = magscale.magnitude_function(CASES["k32"]["distances"], SCALES, metric="precomputed")
    expected = (5 - 7 * q) / ((1 + q) * (1 - 2 * q**2))
    np.testing.assert_allclose(function.magnitudes, expected, rtol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pair_and_a_lone_point(solver):
    gap = 0.01
    X = [[np.sqrt(1 - gap**2 / 4), 0], [0, gap / 2], [0, -gap / 2]]
    far, near = np.exp(-SCALES), np.exp(-SCALES * gap)
    lone, paired = np.array([1 + near - 2 * far, 1 - far]) / (1 + near - 2 * far**2)
    function = magscale.magnitude_function(X, SCALES, weights=True, solver=solver)
    np.testing.assert_allclose(function.weights.T, [lone, paired, paired], rtol=0, atol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_small_scales_keep_their_digits(solver):
    X, scales = gaussian(12, 3), [1e-3, 1e-8, 1e-14, 1e-30]
    function = magscale.magnitude_function(X, [*scales, 0], weights=True, solver=solver)
    with mpmath.workdps(100):
        d = mpmath.matrix(cdist(X, X).tolist())
        for scale, weights in zip([*scales, 1e-60], function.weights, strict=True):
            Z = d.apply(lambda distance, t=scale: mpmath.exp(-t * distance))
            expected = [float(w) for w in mpmath.lu_solve(Z, mpmath.ones(12, 1))]
            np.testing.assert_allclose(weights, expected, rtol=0, atol=1e-8)


def test_small_scales_reach_the_limit_at_a_size_that_iterates():
    X = gaussian(1500, 5)
    limit = np.linalg.solve(cdist(X, X), np.ones(len(X)))
    function = magscale.magnitude_function(X, [1e-7, 1e-12, 1e-200, 0], weights=True)
    assert function.stats.solver == "iterative"
    np.testing.assert_allclose(function.weights[1:], [limit / limit.sum()] * 3, rtol=0, atol=1e-8)
    assert (function.magnitudes[0] - 1) / 1e-7 == pytest.approx(1 / limit.sum(), rel=1e-5)


def test_given_scales_keep_their_order_and_summaries_do_not_depend_on_it():
    X, scales = gaussian(50, 3), np.array([2.0, 0.0, 0.5, 2.0, 1.0])
    function = magscale.magnitude_function(X, scales)
    half, one, two = (dense_weights(X, scale).sum() for scale in (0.5, 1, 2))
    np.testing.assert_allclose(function.magnitudes, [two, 1, half, two, one], rtol=1e-10)
    area = (1 + half) / 4 + (half + one) / 4 + (one + two) / 2
    assert (function.area(), function.area(scaled=True)) == pytest.approx((area, area / 2))
    slopes = np.log2([one / half, two / one])
    np.testing.assert_allclose(function.dimension_profile(), [[0.5**0.5, 2**0.5], slopes])
    assert function.dimension() == pytest.approx(slopes.max())
    assert function.weights is None
    assert function.convergence_scale is None
    assert not np.shares_memory(function.scales, scales)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("fraction", [0.51, 0.95, 0.9999])
@pytest.mark.parametrize("length", [1e-100, 3.0, 1e100])
def test_convergence_scale_of_two_points(length, fraction, solver):
    scale = magscale.convergence_scale([[0], [length]], fraction, solver=solver)
    assert scale * length == pytest.approx(np.log(fraction / (1 - fraction)), rel=1e-8)


def test_convergence_scale_set_by_near_copies():
    X = np.vstack([lattice(np.arange(300.0), [0.0]), lattice(np.arange(300.0), [1e-9])])
    assert magscale.convergence_scale(X) == pytest.approx(np.log(19) / 1e-9, rel=1e-8)


def test_copies_count_once():
    X = gaussian(40, 2)
    once, twice = (magscale.magnitude_function(Y, weights=True) for Y in (X, np.vstack([X, X])))
    np.testing.assert_allclose(twice.scales, once.scales, rtol=1e-9)
    np.testing.assert_allclose(twice.weights, np.tile(once.weights / 2, 2), rtol=0, atol=1e-8)


def test_spaces_that_have_converged_at_zero():
    assert magscale.convergence_scale(gaussian(10, 2), 0.1) == 0
    function = magscale.magnitude_function([[1, 2], [1, 2]], weights=True)
    assert (function.scales.tolist(), function.magnitudes.tolist()) == ([0], [1])
    assert function.weights.tolist() == [[0.5, 0.5]]
    assert function.area(scaled=True) == 0
    with pytest.raises(magscale.InputError, match="Pass more scales"):
        function.dimension()


def test_magnitude_at_zero_counts_the_parts():
    d = [[0, 1, np.inf], [1, 0, np.inf], [np.inf, np.inf, 0]]
    function = magscale.magnitude_function(d, steps=5, metric="precomputed")
    np.testing.assert_allclose(function.magnitudes, 1 + 2 / (1 + np.exp(-function.scales)))
    assert function.magnitudes[-1] == pytest.approx(0.95 * 3)


def test_progress_sees_every_scale():
    steps = []
    magscale.magnitude_function(gaussian(20, 2), SCALES, progress=steps.append)
    assert sorted(step.scale for step in steps) == SCALES.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scales": [1, -1]}, r"scales\[1\] must be finite and not negative"),
        ({"scales": [np.nan]}, r"scales\[0\] must be a number"),
        ({"scales": np.inf}, "scales must be finite"),
        ({"scales": True}, "scales must be a number"),
        ({"scales": []}, "flat list"),
        ({"scales": [[1, 2]]}, "flat list"),
        ({"scales": "auto"}, "scales must hold real numbers"),
        ({"steps": 1}, "steps must be a whole number"),
        ({"steps": 2.5}, "steps must be a whole number"),
    ],
)
def test_bad_grids(arguments, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.magnitude_function(gaussian(5, 2), **arguments)


@pytest.mark.parametrize("fraction", [0, 1, 95, np.nan, "most"])
def test_bad_fractions(fraction):
    with pytest.raises(magscale.InputError, match="fraction must"):
        magscale.convergence_scale(gaussian(5, 2), fraction)


def test_weights_that_cannot_fit_are_refused_at_once():
    with pytest.raises(magscale.InputError, match="do without the weights"):
        magscale.magnitude_function(np.zeros((10**6, 1)), steps=10**6, weights=True)
