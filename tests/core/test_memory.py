"""The memory budget changes speed and memory, and no answer."""

import numpy as np
import pytest
from core.oracle import assert_is_cutoff
from scipy.spatial.distance import cdist

import magscale
from magscale import _native, machine
from magscale.geometry import build_space
from magscale.operators import Backend, Kernel, MatrixFreeOperator, Precision
from magscale.operators.memory import MemoryBudget

POINTS = np.random.default_rng(3).standard_normal((1000, 70))
PLANE = 4 * 192**2  # the bytes of one pair of tiles in float32; these points have 21 such pairs


@pytest.mark.parametrize("build", _native.instruction_sets())
def test_a_cache_of_any_size_stays_within_its_budget_and_changes_no_float64_bit(build, monkeypatch):
    monkeypatch.setenv("MAGSCALE_SIMD", build)
    vector, products, sizes = np.random.default_rng(0).random((1, 1000)), [], []
    for memory in (0, 3 * PLANE, 23 * PLANE, 38 * PLANE, 10**8):
        space = build_space(POINTS, "euclidean")
        operator = MatrixFreeOperator(space, Backend(2, memory=memory))
        plans = [operator.plan(Kernel.SIMILARITY, 0.7, precision=p) for p in 2 * list(Precision)]
        products.append([plan.matmat(vector).values for plan in plans])
        sizes.append(operator.tiles(False).cloud.cache_bytes)
        assert sizes[-1] <= memory
    assert sizes == sorted(set(sizes))
    assert (sizes[0], sizes[-1]) == (0, 42 * PLANE)
    exact = vector @ np.exp(-0.7 * cdist(space.points, space.points))
    for rough, fine, rough_again, fine_again in products:
        np.testing.assert_allclose(rough, exact, rtol=1e-6)
        np.testing.assert_allclose(fine, exact, rtol=1e-14)
        np.testing.assert_array_equal(rough_again, rough)
        np.testing.assert_array_equal([fine, fine_again], [products[0][1]] * 2)


def test_distances_too_small_for_float32_keep_their_digits():
    points = np.zeros((300, 64))
    points[:, 0], points[0, 1:] = np.arange(300) * 1e-45, 1.0
    space, ones = build_space(points, "euclidean"), np.ones((1, 300))
    plan = MatrixFreeOperator(space, Backend(1)).plan(Kernel.SIMILARITY, 1e44)
    exact = ones @ np.exp(-1e44 * cdist(space.points, space.points))
    for _ in range(2):
        np.testing.assert_allclose(plan.matmat(ones).values, exact, rtol=1e-13)


@pytest.mark.parametrize("memory", [0, "600K", "1.5M", 10**15])
def test_a_search_repeats_to_the_bit_on_any_number_of_threads(memory):
    points = np.concatenate([POINTS[:500], POINTS[:50] + 0.05 * POINTS[600:650]])
    first, second = (magscale.cutoff(points, memory=memory, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(first.weights, second.weights)
    assert_is_cutoff(points, first, scan=())


def test_with_no_budget_auto_stores_no_matrix():
    assert magscale.weighting(POINTS, 0.5).stats.solver == "dense"
    assert magscale.weighting(POINTS, 0.5, memory=0).stats.solver == "iterative"


@pytest.mark.parametrize(
    ("value", "size"),
    [
        (0, 0),
        (2.5e9, 2_500_000_000),
        ("8G", 2**33),
        ("1.5 kb", 1500),
        ("3MiB", 3 << 20),
        ("1e3", 1000),
    ],
)
def test_sizes(value, size):
    assert machine.parse_size(value) == size


@pytest.mark.parametrize("value", [-1, "lots", "8 X", "", True, float("nan"), float("inf"), [1]])
def test_a_bad_size_is_refused(value):
    with pytest.raises(magscale.InputError, match=r"memory must be a number of bytes.*'8G'"):
        magscale.weighting([[0.0]], 1.0, memory=value)


def test_the_default_is_a_quarter_of_what_is_free_and_no_budget_exceeds_that():
    def spent(budget):
        return budget.for_distances(10**12) + 3 * budget.for_workspace(10**12)

    assert spent(MemoryBudget(None, lambda: 8 * 10**9)) == pytest.approx(2e9)
    assert spent(MemoryBudget(10**9, lambda: 8 * 10**9)) == pytest.approx(1e9)
    assert spent(MemoryBudget(10**11, lambda: 8 * 10**9)) < 8e9


@pytest.mark.parametrize(
    "limit",
    [{"SLURM_MEM_PER_NODE": "900"}, {"SLURM_MEM_PER_CPU": "300", "SLURM_CPUS_ON_NODE": "3"}],
)
def test_slurms_limit_counts(limit, monkeypatch):
    monkeypatch.delenv("SLURM_MEM_PER_NODE", raising=False)
    for name, value in limit.items():
        monkeypatch.setenv(name, value)
    assert machine.available_memory() < 900 << 20
