"""The far field's products and their bounds, against sums in long double."""

import gc
import weakref

import numpy as np
import pytest
from far_field.reference import (
    PLACES,
    SHAPES,
    distances,
    kernel_derivatives,
    kernel_values,
    operator_of,
    places,
    points,
)

from magscale import _native
from magscale.operators import FarBudget, Kernel
from magscale.operators.far_field.costs import DistanceSample
from magscale.operators.far_field.gaussians import Mass, approximate, sampled_distances
from magscale.operators.far_field.tree import Tree

N, ROWS = 2000, 30
SIMILARITY, SATURATION = Kernel
KERNELS = [(SATURATION, 0), (SATURATION, 0.3), (SIMILARITY, 0.1), (SIMILARITY, 2), (SIMILARITY, 40)]
ROUNDING = 2e-15


def assert_within_bound(operator, kernel, scale, atol, targets=None):
    """With signs that alternate, with none, and with all the weight on a few points."""
    rng, X = np.random.default_rng(1), operator.space.as_targets(None)
    vectors = np.stack([rng.standard_normal(len(X)), np.ones(len(X)), rng.pareto(0.7, len(X))])
    vectors *= 10 / np.abs(vectors).sum(axis=1, keepdims=True)
    plan = operator.plan(kernel, scale, atol=atol, envelope=np.abs(vectors).max(axis=0))
    product = plan.matmat(vectors, targets)
    assert plan.uses_far_field
    assert product.skipped_bound.max() <= atol
    rows = rng.integers(product.values.shape[1], size=ROWS)
    d = distances((X if targets is None else targets)[rows], X, operator.space.is_spherical)
    errors = np.abs(product.values[:, rows] - vectors @ kernel_values(kernel, scale, d).T)
    assert np.all(errors.max(axis=1) <= product.skipped_bound + 10 * ROUNDING)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_points_get_their_sums_within_the_bound(always_far, shape, dimension):
    operator = operator_of(points(shape, N, dimension))
    kernel, scale = KERNELS[(SHAPES.index(shape) + dimension) % len(KERNELS)]
    assert_within_bound(operator, kernel, scale, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "flat"])
def test_so_they_do_at_every_scale_and_to_every_digit(always_far, shape, dimension):
    operator = operator_of(points(shape, N, dimension))
    for kernel, scale in [*KERNELS, (SIMILARITY, 0), (SIMILARITY, 1e6)]:
        assert_within_bound(operator, kernel, scale, 1e-11 if dimension < 3 or scale == 2 else 1e-5)


@pytest.mark.parametrize(("kernel", "scale"), [*KERNELS, (SIMILARITY, 0), (SIMILARITY, 6)])
@pytest.mark.parametrize("shape", PLACES)
def test_places_get_theirs_at_the_poles_and_antipodes_too(always_far, shape, kernel, scale):
    assert_within_bound(operator_of(places(shape, 800), "great_circle"), kernel, scale, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("shape", PLACES)
def test_places_get_every_digit(always_far, shape):
    for kernel, scale in KERNELS:
        assert_within_bound(operator_of(places(shape, N), "great_circle"), kernel, scale, 1e-11)


@pytest.mark.parametrize("metric", ["euclidean", "great_circle"])
def test_other_targets_may_repeat_or_lie_far_away(always_far, metric):
    if metric == "euclidean":
        operator, targets = operator_of(points("uniform", N, 2)), 3 * points("outliers", 900, 2, 5)
    else:
        operator = operator_of(places("uniform", 800), metric)
        targets = operator.space.targets_of(places("exact antipodes", 900))
    targets[-300:] = operator.space.as_targets(None)[7]
    assert_within_bound(operator, SIMILARITY, 1.5, 1e-7, targets)


@pytest.mark.parametrize("atol", [1e-3, 1e-8])
@pytest.mark.parametrize("metric", ["euclidean", "great_circle"])
def test_the_worst_vector_for_a_row_stays_within_the_bound(always_far, metric, atol):
    """A plan is one matrix, so the signs of a column's errors are the worst vector for its row."""
    X = points("lattice", 1000, 3) if metric == "euclidean" else places("uniform", 700)
    operator = operator_of(X, metric)
    X = operator.space.as_targets(None)
    plan = operator.plan(SIMILARITY, 2.0, atol=atol)
    for row in (0, 311, 364):
        d = distances(X[[row]], X, operator.space.is_spherical)
        exact = kernel_values(SIMILARITY, 2.0, d)[0]
        worst = np.sign(plan.matmat(np.eye(1, len(X), row)).values[0] - exact).astype(float)
        product = plan.matmat(worst[None])
        error = abs(product.values[0, row] - exact @ worst)
        assert product.skipped_bound[0] / 1e4 < error <= product.skipped_bound[0] <= atol


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("exponent", [0.01, 1, 5])
def test_a_level_is_within_its_bound_for_every_pair_of_points(dimension, exponent):
    """One source is the worst case. Corners and faces are where the series converge slowest."""
    rng, mass = np.random.default_rng(2), Mass(1.0, 1.0)
    ends = rng.choice([-1, 1, 0, 0.3], (2, 500, dimension))
    offsets = rng.integers(4, size=(500, dimension))
    offsets[:, 0] = rng.choice([2, 2, 3], 500)
    exact = np.exp(-exponent * np.linalg.norm(offsets + (ends[0] - ends[1]) / 2, axis=1))
    for atol in (1e-3, 1e-7, 1e-12):
        found = approximate(np.exp(-exponent * sampled_distances(dimension)), dimension, mass, atol)
        values = 0
        for series, c, q in zip(found.basis.series, found.coefficients, found.orders, strict=True):
            target, source = np.cos(np.arccos(ends)[..., None] * np.arange(q))
            factors = np.einsum("pai,paij,paj->pa", target, series[offsets, :q, :q], source)
            values += c * factors.prod(axis=1)
        assert np.abs(values - exact).max() <= found.bound(mass) + ROUNDING
        assert found.bound(mass) <= atol


@pytest.mark.parametrize(("kernel", "scale"), KERNELS)
@pytest.mark.parametrize("metric", ["euclidean", "great_circle"])
def test_derivatives_in_the_scale(always_far, metric, kernel, scale):
    X = points("uniform", N, 2) if metric == "euclidean" else places("uniform", 600)
    operator = operator_of(X, metric)
    X = operator.space.as_targets(None)
    vector = np.random.default_rng(3).standard_normal(len(X)) / len(X)
    plan = operator.plan(kernel, scale, atol=1e-8, envelope=vector)
    found = plan.matmat(vector[None], derivatives=True).derivatives[0, :ROWS]
    d = distances(X[:ROWS], X, operator.space.is_spherical)
    exact = kernel_derivatives(kernel, scale, d) @ vector
    assert plan.uses_far_field
    np.testing.assert_allclose(found, exact.astype(float), rtol=0, atol=1e-7)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_bits_do_not_depend_on_the_threads(always_far, dimension):
    X, vector = points("clusters", 4000, dimension), np.random.default_rng(4).random((1, 4000))
    first, *others = (
        operator_of(X, threads=threads).plan(SIMILARITY, 3.0, atol=1e-2).matmat(vector).values
        for threads in (1, 2, 5)
    )
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.parametrize("build", _native.instruction_sets())
def test_every_build_of_the_core(always_far, monkeypatch, build):
    monkeypatch.setenv("MAGSCALE_SIMD", build)
    assert _native.instruction_set() == build
    assert_within_bound(operator_of(points("uniform", N, 2)), SIMILARITY, 30, 1e-11)
    assert_within_bound(operator_of(points("curve", N, 3)), SATURATION, 0.2, 1e-7)
    assert_within_bound(operator_of(places("uniform", 600), "great_circle"), SIMILARITY, 9, 1e-6)


def test_the_closest_pair_is_reported(always_far):
    operator = operator_of(points("near copies", N, 2))
    product = operator.plan(SIMILARITY, 1.0, atol=1e-3).matmat(np.ones((1, N)))
    assert product.closest * operator.space.unit == pytest.approx(2**0.5 * 1e-9, rel=1e-6)


def test_a_budget_beyond_float64_is_met_by_summing_every_pair(always_far):
    operator, ones = operator_of(points("uniform", N, 2)), np.ones((1, N))
    strict = operator.plan(SIMILARITY, 1.0, atol=1e-20)
    lenient = operator.plan(SIMILARITY, 1.0, atol=1e-20, far=FarBudget(1e-20))
    assert strict.matmat(ones).skipped_bound[0] <= 1e-20 < lenient.matmat(ones).skipped_bound[0]
    assert (strict.uses_far_field, lenient.uses_far_field) == (False, True)


def test_the_planner_takes_the_far_field_only_where_it_saves_time():
    def uses_far_field(X, scale, vectors=1, metric="euclidean"):
        plan = operator_of(X, metric).plan(SIMILARITY, scale, atol=1e-3)
        plan.matmat(np.ones((vectors, len(X))))
        return plan.uses_far_field

    X = points("uniform", 12_000, 2)
    assert uses_far_field(X, 1.0)
    assert not uses_far_field(X, 2000.0)
    assert not uses_far_field(X[:4000], 1.0, vectors=40)
    assert not uses_far_field(X, 1.0, metric="cityblock")


def test_a_plan_frees_its_space_without_the_garbage_collector(always_far):
    operator = operator_of(points("uniform", N, 2))
    space = weakref.ref(operator.space)
    gc.disable()
    try:
        operator.plan(SIMILARITY, 1.0, atol=1e-3).matmat(np.ones((1, N)), derivatives=True)
        del operator
        assert space() is None
    finally:
        gc.enable()


def test_a_tree_that_cannot_part_the_points_is_dropped_before_it_visits_a_pair(monkeypatch):
    monkeypatch.delattr(Tree, "closest")
    X = points("uniform", 8000, 2)
    X[0] = 1e30
    operator = operator_of(X)
    plan = operator.plan(SIMILARITY, operator.space.unit, atol=1e-3)
    plan.matmat(np.ones((1, len(X))))
    assert not plan.uses_far_field


@pytest.mark.parametrize("shape", ["uniform", "clusters", "lattice"])
def test_the_quick_bound_on_the_pairs_kept_never_changes_the_choice(shape):
    sample = DistanceSample(operator_of(points(shape, 4000, 2)).space)
    for scale in [0, *np.geomspace(0.1, 1e5, 30)]:
        for atol in (0, 1e-14, 1e-5, 10):
            assert sample.share_kept(scale, 1, atol) <= sample.most_kept(scale, 1, atol) + 1e-12


def test_a_product_that_is_not_bounded_claims_no_bound(always_far):
    operator, ones = operator_of(points("uniform", 800, 2)), np.ones((1, 800))
    bounded, unbounded = (
        operator.plan(SIMILARITY, 1.0, far=FarBudget(1e-5, bounds_each_vector=each)).matmat(ones)
        for each in (True, False)
    )
    np.testing.assert_array_equal(bounded.values, unbounded.values)
    assert bounded.skipped_bound[0] < unbounded.skipped_bound[0] == np.inf
