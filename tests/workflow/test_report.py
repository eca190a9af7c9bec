"""The report's figures on awkward answers, and the summary's warnings."""

import numpy as np
import pytest

from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.summary import troubles
from magscale.pipeline.run.datasets import array_dataset
from magscale.present.points import GREATEST_DRAWN, MOST_DRAWN, Points, draw_points
from magscale.present.style import draw_legend, panels
from magscale_paper.figures import benchmark_figures


def drawn(points, values):
    _, ((axes,),) = panels(1, 1)
    caption = draw_points(
        axes, Points.of_dataset(array_dataset("a", points, ""), "euclidean"), values, "weight"
    )
    return axes, caption


def test_a_sample_of_many_points_keeps_the_outlier():
    points = np.random.default_rng(0).standard_normal((300_000, 2))
    points[123_456] = 50
    axes, caption = drawn(points, np.linalg.norm(points, axis=1))
    dots = axes.collections[-1].get_offsets()
    assert len(dots) <= MOST_DRAWN + GREATEST_DRAWN
    assert dots.max() == 50
    assert "Of 300,000 points" in caption


def test_a_tilted_plane_is_drawn_undistorted():
    random = np.random.default_rng(0)
    flat = random.standard_normal((50, 2))
    tilt = np.linalg.qr(random.standard_normal((9, 2))).Q.T
    radii = np.linalg.norm(flat - flat.mean(axis=0), axis=1)
    axes, _ = drawn(flat @ tilt + 7, radii)
    dots = axes.collections[-1]
    np.testing.assert_allclose(np.linalg.norm(dots.get_offsets(), axis=1), dots.get_array())


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (4, 3)])
def test_copies_of_one_point_can_be_drawn(shape):
    axes, _ = drawn(np.ones(shape), np.full(shape[0], 1 / shape[0]))
    assert len(axes.collections[-1].get_offsets()) == shape[0]


def test_a_label_is_not_mathematics():
    figure, ((axes,),) = panels(1, 1)
    draw_legend(axes, axes.plot([0, 1]), [r"_$\broken{$"])
    assert len(axes.get_legend().get_texts()) == 1
    assert Chart.of(figure, "a", "").png.startswith(b"\x89PNG")


@pytest.mark.parametrize(("true_residual", "count"), [(1e-10, 0), (1e-9, 1), (float("nan"), 1)])
def test_a_residual_that_fails_the_check_is_flagged(true_residual, count):
    job = {"dataset": "a", "solver": "s", "status": "ok", "tol": 1e-10}
    assert len(troubles(Outcome([job | {"true_residual": true_residual}], [], {}))) == count


def test_no_answers_give_no_benchmark_figures():
    assert benchmark_figures([{"status": "failed"}]) == []
