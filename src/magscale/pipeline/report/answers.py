"""A figure for each kind of answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from magscale.arrays import Floats
from magscale.frontend.matching import shared_columns
from magscale.io import Dataset, read_provenance, read_result
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.comparisons import Compared
from magscale.pipeline.report.outcome import Row
from magscale.pipeline.run.datasets import load_dataset
from magscale.pipeline.run.standardized import as_measured
from magscale.present.curves import draw_comparison, draw_curve, draw_searches
from magscale.present.points import Points, draw_novelty, draw_points, draw_subset
from magscale.present.profiles import draw_profiles
from magscale.present.style import panels
from magscale.present.text import counted
from magscale.present.values import draw_histogram, draw_ranked

_MEASURES_DRAWN = ("normalized_alpha", "normalized_rho", "gamma")


@dataclass(frozen=True)
class Stored:
    """A job's table and facts, with the data set that they describe, as the job measured it.

    If that holds new points, `known` has the points that they were scored against.
    """

    dataset: Dataset
    table: pa.Table
    facts: Mapping[str, Any]
    metric: str
    known: Dataset | None = None
    standardized: bool = False

    def points(self, dataset: Dataset | None = None) -> Points | None:
        return Points.of_dataset(dataset or self.dataset, self.metric, self.standardized)

    def column(self, name: str) -> Floats:
        return np.asarray(self.table[name].to_numpy(), dtype=np.float64)

    def by_point(self, name: str) -> Floats:
        return self.column(name)[self.dataset.kept]


def load_answer(job: Row, dataset: Dataset) -> Stored:
    table, provenance = read_result(job["file"])
    facts, options, known = provenance.summary, provenance.options, None
    if provenance.kind == "novelty" and facts["status"] == "ok":
        known = load_dataset(Path(facts["points_files"][0]))[0]
        if (columns := shared_columns(known, dataset)) is not None:
            dataset = replace(dataset, values=dataset.values[:, columns])
    measured = as_measured(dataset, options, known)
    known = known and as_measured(known, options)
    return Stored(measured, table, facts, job["metric"], known, bool(options.get("standardize")))


def has_communities(answer: Stored) -> bool:
    return "matched_by" in answer.facts


def cutoff_chart(jobs: list[Row], first: Stored, name: str) -> Chart:
    """Every solver's search, beside the first solver's weights."""
    figure, ((search, cloud),) = panels(1, 2)
    traces = {job["solver"]: read_result(job["trace_file"])[0] for job in jobs}
    searches = {
        solver: (trace["scale"].to_numpy(), trace["min_weight"].to_numpy())
        for solver, trace in traces.items()
    }
    draw_searches(search, searches, jobs[0]["scale"])
    points = draw_points(cloud, first.points(), first.by_point("weight"), "weight")
    caption = f"Left: the least weight at each scale that a search tried. Right: {points}"
    return Chart.of(figure, f"{name}-cutoff", caption)


def question_chart(question: str, answer: Stored, name: str) -> Chart:
    count, draw = (3, _communities) if has_communities(answer) else DRAWINGS[question]
    figure, (row,) = panels(1, count, height=3.6)
    return Chart.of(figure, f"{name}-{question}", draw(answer, *row))


def comparison_chart(compared: Compared, name: str) -> Chart:
    figure, ((axes,),) = panels(1, 1, height=3.6)
    facts, sampled = compared.facts, compared.facts["sampling"]
    grid = compared.column("scale")[0], compared.column("magnitude"), compared.column("deviation")
    draw_comparison(axes, facts["names"], *grid, facts.get("verdict_curves"))
    caption = (
        "The magnitude, or effective number of points, at each scale. Among data sets with equal "
        "numbers of rows, a higher curve means more diversity."
    )
    band = " A band shows one standard deviation over the subsamples." if sampled else ""
    return Chart.of(figure, name, caption + band)


def _weighting(answer: Stored, histogram: Axes, cloud: Axes) -> str:
    weights, facts = answer.by_point("weight"), answer.facts
    draw_histogram(histogram, weights, "weight")
    points = draw_points(cloud, answer.points(), weights, "weight")
    return (
        f"The weighting at scale {facts['scale']:.6g}: magnitude {facts['magnitude']:.8g}, "
        f"residual {facts['residual']:.1e}, negative weights: {(weights < 0).sum():,}. "
        f"Left: how the weights are distributed. Right: {points}"
    )


def _magnitude_function(answer: Stored, curve: Axes, slope: Axes) -> str:
    scales, facts = answer.column("scale"), answer.facts
    draw_curve(curve, scales, answer.column("magnitude"), "magnitude")
    middles = np.sqrt(scales[:-1] * scales[1:])
    draw_curve(slope, middles, answer.column("slope")[1:], "log-log slope (dimension)")
    dimension = (
        ""
        if facts["magnitude_dimension"] is None
        else (
            f" Its greatest value, the magnitude dimension, is {facts['magnitude_dimension']:.4g}."
        )
    )
    return (
        f"Left: the magnitude function, the effective number of points at each scale; the area "
        f"under it is {facts['area']:.6g}. Right: its log-log slope between scales." + dimension
    )


def _spread(answer: Stored, axes: Axes) -> str:
    draw_curve(axes, answer.column("scale"), answer.column("spread"), "spread")
    return "The spread at each scale: the diversity of order 0 when the points have equal shares."


def _diversity(answer: Stored, axes: Axes) -> str:
    draw_profiles({"diversity": axes}, answer.table)
    column = answer.dataset.options.abundance
    shares = f"the distribution in the column {column}" if column else "equal shares"
    return (
        f"The diversity of {shares} at scale {answer.facts['scale']:.6g}. "
        "Rare points count for less as the order grows."
    )


def _communities(answer: Stored, *row: Axes) -> str:
    facts = answer.facts
    draw_profiles(dict(zip(_MEASURES_DRAWN, row, strict=True)), answer.table, facts["names"])
    counts = load_dataset(Path(facts["points_files"][-1]))[0]
    size = counted(len(facts["names"]), "community", "communities")
    caption = (
        f"Diversity profiles of the {size} in {counts.name}, at scale {facts['scale']:.6g}. Left: "
        "each one's effective number of points. Middle: how well it represents the whole, which is "
        "1 if it is just like the whole. Right: its contribution to the diversity of the whole, "
        "for each individual. Rare points count for less as the order grows."
    )
    return " ".join([caption, *map(str, counts.warnings)])


def _max_diversity(answer: Stored, ranks: Axes, cloud: Axes) -> str:
    shares, facts = answer.by_point("probability"), answer.facts
    support = shares[shares > 0]
    draw_ranked(ranks, support, "probability")
    points = draw_points(cloud, answer.points(), shares, "probability")
    best = (
        f"diversity {facts['diversity']:.8g}"
        if facts["scale"] > 0
        else f"quadratic entropy {float(facts['quadratic_entropy']):.8g}"
    )
    return (
        f"The distribution of greatest diversity at scale {facts['scale']:.6g}: {best}, "
        f"proven by a KKT gap of {facts['gap']:.1e}. Left: the {len(support):,} of "
        f"{len(shares):,} points that it uses. Right: {points}"
    )


def _select(answer: Stored, ranks: Axes, cloud: Axes) -> str:
    weights, facts, kept = answer.column("weight"), answer.facts, answer.dataset.kept
    draw_ranked(ranks, weights, "weight in the subset", facts["kept"])
    if among := answer.points():
        chosen = (np.cumsum(kept) - 1)[answer.table["row"].to_numpy()]
        points = draw_subset(cloud, among, chosen, weights, facts["kept"])
    else:
        draw_histogram(cloud, weights, "weight in the subset")
        points = "how they are distributed, since the data has no coordinates to draw."
    return (
        f"A diverse subset of {facts['k']:,} of the {kept.sum():,} rows, at "
        f"{'the default scale, ' if facts['default_scale'] else 'scale '}{facts['scale']:.6g}: "
        f"magnitude {facts['magnitude']:.8g}, residual {facts['residual']:.1e}. Left: the "
        f"subset's weights, which are lower where its points are closer. Right: {points}"
    )


def _novelty(answer: Stored, histogram: Axes, cloud: Axes) -> str:
    scores, facts = answer.by_point("novelty"), answer.facts
    draw_histogram(histogram, scores, "novelty", up_to=1)
    points = draw_novelty(cloud, answer.points(answer.known), answer.points(), scores)
    origin = read_provenance(facts["points_files"][0])
    return (
        f"The novelty of these points against {origin.summary['dataset']}, at "
        f"{'its cutoff, ' if facts['default_scale'] else 'scale '}{facts['scale']:.6g}. It is "
        "about 0 among the known points, and 1 far from them. Left: how it is distributed. "
        f"Right: {points}"
    )


DRAWINGS: dict[str, tuple[int, Callable[..., str]]] = {
    "weighting": (2, _weighting),
    "magnitude_function": (2, _magnitude_function),
    "spread": (1, _spread),
    "diversity": (1, _diversity),
    "max_diversity": (2, _max_diversity),
    "select": (2, _select),
    "novelty": (2, _novelty),
}
