"""The independent residual, against a dense product."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from magscale.pipeline.check import residuals
from magscale.pipeline.check.residuals import true_residuals


def dense_residual(distances, scale, weights):
    return np.abs(1 - np.exp(-scale * distances) @ weights).max()


def awkward_points(kind, n=601):
    random = np.random.default_rng(3)
    points = random.standard_normal((n, 7))
    if kind == "far from the origin":
        return points + 1e7
    if kind == "tight clusters":
        return points[random.integers(4, size=n)] + 1e-7 * random.standard_normal((n, 7))
    if kind == "copies and near copies":
        points[-20:] = points[:20]
        points[300:320] = points[:20] + 1e-9
    return points


@pytest.mark.parametrize(
    "kind", ["plain", "far from the origin", "tight clusters", "copies and near copies"]
)
def test_it_keeps_its_digits(kind):
    points = awkward_points(kind)
    distances = cdist(points, points)
    weights = np.random.default_rng(0).random((2, len(points))) / 100
    answers = [(0.7, weights[0]), (1e5, 100 * weights[1])]
    found, rows = true_residuals(points, "euclidean", answers)
    assert rows == len(points)
    assert found == pytest.approx([dense_residual(distances, *a) for a in answers], abs=1e-13)


@pytest.mark.parametrize("metric", ["cityblock", "chord", "seuclidean", "square", "condensed"])
def test_other_metrics(metric):
    data = points = awkward_points("plain", 300)
    if metric == "chord":
        distances = np.sqrt(2 * cdist(points, points, "cosine") * (1 - np.eye(300)))
    elif metric == "seuclidean":
        distances = cdist(points, points, metric, V=points.var(axis=0, ddof=1))
    else:
        distances = cdist(points, points, "cityblock")
    if metric in ("square", "condensed"):
        data, metric = (
            distances if metric == "square" else pdist(points, "cityblock"),
            "precomputed",
        )
    weights = np.linalg.solve(np.exp(-distances), np.ones(300))
    (right, wrong), _ = true_residuals(data, metric, [(1, weights), (1, weights * 1.001)])
    assert right < 1e-12
    assert wrong == pytest.approx(0.001)


def test_at_scale_zero_a_sum_of_one_is_not_enough():
    line = np.array([[0.0], [1], [3]])
    answers = [(0, np.array([0.5, 0, 0.5])), (0, np.full(3, 1 / 3)), (0, np.array([1.0, 0, 1]))]
    (limit, uneven, doubled), _ = true_residuals(line, "euclidean", answers)
    assert limit < 1e-15
    assert uneven > 0.1
    assert doubled == 1


def test_parts_infinitely_far_apart_each_weigh_one():
    distances = np.array([[0, 2, np.inf], [2, 0, np.inf], [np.inf, np.inf, 0]])
    assert true_residuals(distances, "precomputed", [(0, np.array([0.5, 0.5, 1]))]) == ([0], 3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    points, weights = awkward_points("plain", 50), np.full(50, 0.1)
    (found,), _ = true_residuals(points * unit, "euclidean", [(1 / unit, weights)])
    assert found == pytest.approx(dense_residual(cdist(points, points), 1, weights))


def test_a_sample_holds_the_row_of_least_weight(monkeypatch):
    monkeypatch.setattr(residuals, "EVERY_ROW_UP_TO", 100)
    monkeypatch.setattr(residuals, "SAMPLED_ROWS", 5)
    weights = np.ones(601)
    weights[417] = 0.25
    (found,), rows = true_residuals(awkward_points("plain"), "euclidean", [(1e4, weights)])
    assert (found, rows) == (0.75, 6)
