"""Points on a line have cutoff 0, and half the weight at each end, without a long search."""

from pathlib import Path

import numpy as np
import pytest
from core.oracle import SOLVERS, assert_is_cutoff
from scipy.spatial.distance import pdist

import magscale


def assert_is_line(result, positions):
    expected = np.zeros(len(positions))
    expected[[positions.argmin(), positions.argmax()]] = 0.5
    assert result.scale == 0
    assert len(result.stats.trace) <= 30
    assert result.residual <= 1e-10
    np.testing.assert_allclose(result.weights, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("solver", ["auto", *SOLVERS])
def test_a_straight_front(solver):
    points = np.loadtxt(Path(__file__).with_name("field") / "line_1000.csv", delimiter=",")
    assert_is_line(magscale.cutoff(points, solver=solver), points[:, 0])


def test_ten_thousand_points():
    positions = np.random.default_rng(0).random(10_000)
    assert_is_line(magscale.cutoff(np.c_[positions, 1 - positions]), positions)


@pytest.mark.parametrize("seed", range(24))
def test_any_line(seed):
    rng = np.random.default_rng(seed)
    n, width = int(rng.integers(3, 120)), [1, 2, 7, 200][seed % 4]
    positions = [rng.standard_normal(n), np.arange(n) / 7, np.geomspace(1e-8, 1, n)][seed % 3]
    start = rng.standard_normal(width) * [0, 1, 1000][seed // 8]
    points = start + np.outer(rng.permutation(positions), rng.standard_normal(width))
    for metric in "euclidean", "cityblock":
        for solver in SOLVERS:
            assert_is_line(magscale.cutoff(points, metric=metric, solver=solver), points[:, 0])
    assert_is_line(magscale.cutoff(pdist(points), metric="precomputed"), points[:, 0])


def test_stairs_are_a_line_under_the_1_norm():
    positions = np.geomspace(1e-12, 1, 200)
    points = np.c_[positions, -np.sqrt(positions)]
    assert_is_line(magscale.cutoff(points, metric="cityblock"), positions)


def test_a_line_leaves_a_checkpoint_like_any_other_data(tmp_path):
    positions, path = np.arange(5.0), tmp_path / "checkpoint"
    for _ in range(2):
        assert_is_line(magscale.cutoff(np.c_[positions, positions], checkpoint=path), positions)
        assert path.exists()


def test_the_search_does_not_crawl_on_a_line_written_with_eight_digits():
    positions = np.linspace(0, 1, 600)
    result = magscale.cutoff(np.c_[positions, 1 - 0.7 * positions].round(8), threads=1)
    assert result.scale < 1e-6
    assert len(result.stats.trace) <= 30
    np.testing.assert_allclose(result.weights[[0, -1]], 0.5, atol=1e-8)


@pytest.mark.parametrize("stored", [False, True])
def test_a_small_bend_is_not_taken_for_a_line(stored):
    cross = 1e-7 * np.array([[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3]])
    points = np.r_[cross, np.c_[np.arange(1.0, 30), np.zeros(29)]]
    data, metric = (pdist(points), "precomputed") if stored else (points, "euclidean")
    assert_is_cutoff(points, magscale.cutoff(data, metric=metric, merge=0))
