"""What `--plot` draws."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from magscale.frontend.answer import Answer
from magscale.present import points
from magscale.present.profiles import draw_profiles
from magscale.present.style import title_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from magscale.io import Dataset


def draw_by_row(ax: "Axes", answer: Answer, dataset: "Dataset", column: str) -> None:
    points.draw_points(ax, _measured(answer, dataset)[0], answer.by_point[column], column)
    title_scale(ax, answer.facts["scale"])


def draw_novelty(ax: "Axes", answer: Answer, dataset: "Dataset") -> None:
    known, new = _measured(answer, dataset)
    points.draw_novelty(ax, known, new, answer.by_point["novelty"])
    title_scale(ax, answer.facts["scale"])


def draw_subset(ax: "Axes", answer: Answer, dataset: "Dataset") -> None:
    rows, weights = answer.subset["row"], answer.subset["weight"]
    points.draw_subset(ax, _measured(answer, dataset)[0], rows, weights, answer.facts["kept"])
    title_scale(ax, answer.facts["scale"])


def draw_profile(ax: "Axes", answer: Answer) -> None:
    draw_profiles({"diversity": ax}, answer.curve)
    title_scale(ax, answer.facts["scale"])


def draw_communities(ax: "Axes", answer: Answer, orders: Sequence[float]) -> None:
    draw_profiles({"normalized_alpha": ax}, answer.curve, answer.facts["names"])
    title_scale(ax, answer.facts["scale"])


def _measured(answer: Answer, dataset: "Dataset") -> list[points.Points | None]:
    """Each data set as it was measured, under the names that `dataset` has for the columns."""
    standardized = "standardized" in answer.facts
    return [
        points.Points.of_dataset(
            replace(dataset, values=each.values), each.options.metric, standardized
        )
        for each in answer.measured
    ]
