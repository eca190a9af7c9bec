"""What `--plot` draws."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from magscale.arrays import Floats
from magscale.cli.console import printable
from magscale.cli.readable import shortened
from magscale.frontend.answer import Answer
from magscale.present import drawing
from magscale.present.profiles import draw_profiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from magscale.io import Dataset


def draw_by_row(ax: "Axes", answer: Answer, dataset: "Dataset", column: str) -> None:
    """The points coloured by a column of the answer or, without coordinates, its sorted values."""
    _draw(ax, answer, dataset, answer.by_point[column], column, _points(answer, dataset))


def draw_novelty(ax: "Axes", answer: Answer, known: "Dataset") -> None:
    """The new points coloured by their novelty, among the known ones in grey."""
    scores, points = answer.by_point["novelty"], _points(answer, known)
    if points is not None:
        scores = np.append(np.zeros(points.shape[0] - len(scores)), scores)
    _draw(ax, answer, known, scores, "novelty", points)


def draw_subset(ax: "Axes", answer: Answer, dataset: "Dataset") -> None:
    """The chosen points coloured by their weight, among the others in grey."""
    weights, points = answer.subset["weight"], _points(answer, dataset)
    if points is not None:
        weights = np.bincount(answer.subset["row"], weights, len(points)).astype(float)
    _draw(ax, answer, dataset, weights, "weight in the subset", points)


def draw_profile(ax: "Axes", answer: Answer) -> None:
    """Diversity against its order."""
    orders, values = answer.curve["order"], answer.curve["diversity"]
    draw_profiles(ax, orders, np.empty((len(orders), 0)), values, (), "diversity")
    ax.set_title(f"scale {answer.facts['scale']:.6g}")


def draw_communities(ax: "Axes", answer: Answer, orders: Sequence[float]) -> None:
    """The diversity of each community on its own, and its average, against the order."""
    measure, count = "normalized_alpha", len(orders)
    values = answer.curve[measure].reshape(-1, count)
    names = [printable(shortened(name)) for name in answer.facts["names"]]
    lines, texts = draw_profiles(ax, np.array(orders), values[1:].T, values[0], names, measure)
    for text in ax.legend(lines, texts).get_texts():
        text.set_parse_math(False)
    ax.set_title(f"scale {answer.facts['scale']:.6g}")


def _points(answer: Answer, dataset: "Dataset") -> Floats | None:
    """The rows of all data sets as they were measured, if they are dense coordinates."""
    tables = [each.values for each in answer.measured if isinstance(each.values, np.ndarray)]
    if dataset.options.precomputed or len(tables) < len(answer.measured):
        return None
    return tables[0] if len(tables) == 1 else np.vstack(tables)


def _draw(
    ax: "Axes", answer: Answer, dataset: "Dataset", values: Floats, label: str, X: Floats | None
) -> None:
    names = [_axis_name(name, answer, dataset) for name in dataset.coordinates[:2]]
    if X is not None and dataset.options.holds == "places":  # as on a map
        X, names = X[:, ::-1], names[::-1]
    drawing.draw_rows(values, label, answer.facts["scale"], X, ax)
    if X is not None and X.shape[1] == len(names):
        for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
            axis.label.set_text(name)


def _axis_name(name: str, answer: Answer, dataset: "Dataset") -> str:
    text = f"column {name} (counted from 1)" if dataset.numbered else printable(shortened(name))
    return f"{text}, standardized" if "standardized" in answer.facts else text
