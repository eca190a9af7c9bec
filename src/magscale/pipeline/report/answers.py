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
from magscale.pipeline.report.charts import Chart, colour, log_ticks, marker, panels, plain
from magscale.pipeline.report.communities import draw_communities
from magscale.pipeline.report.comparisons import Compared
from magscale.pipeline.report.outcome import Row
from magscale.pipeline.report.points import draw_new_points, draw_points, draw_subset
from magscale.pipeline.run.datasets import load_dataset
from magscale.pipeline.run.standardized import as_measured
from magscale.present.drawing import draw_band, set_verdict_axes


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
    return Stored(measured, table, facts, job["metric"], known and as_measured(known, options))


def has_communities(answer: Stored) -> bool:
    return "matched_by" in answer.facts


def cutoff_chart(jobs: list[Row], first: Stored, name: str) -> Chart:
    """Every solver's search, beside the first solver's weights."""
    figure, (search, cloud) = panels(2)
    search.axhline(0, color="0.6", linewidth=0.8)
    for index, job in enumerate(jobs):
        trace = read_result(job["trace_file"])[0].sort_by("scale")
        scales, least = trace["scale"].to_numpy(), trace["min_weight"].to_numpy()
        search.plot(
            scales,
            least,
            marker=marker(index),
            markersize=5,
            markerfacecolor="none" if index else colour(index),
            linewidth=1,
            color=colour(index),
            label=f"{job['solver']}, {len(scales)} {'scale' if len(scales) == 1 else 'scales'}",
        )
    cutoff = jobs[0]["scale"]
    search.axvline(cutoff, color="0.3", linestyle=":", label=f"cutoff, t = {cutoff:.6g}")
    _fit_scales(search)
    search.set(xlabel="scale t", ylabel="least weight, min w")
    search.legend(edgecolor="none", framealpha=0.9, fontsize="small")
    points = draw_points(cloud, first.dataset, first.metric, first.by_point("weight"), "weight")
    caption = f"Left: the least weight at each scale that a search tried. Right: {points}"
    return Chart.of(figure, f"{name}-cutoff", caption)


def question_chart(question: str, answer: Stored, name: str) -> Chart:
    if has_communities(answer):
        figure, row = panels(3, height=3.6)
        caption = draw_communities(answer.table, answer.facts, row)
        return Chart.of(figure, f"{name}-{question}", caption)
    count, draw = DRAWINGS[question]
    figure, row = panels(count, height=3.6)
    caption = draw(answer, *row)
    return Chart.of(figure, f"{name}-{question}", caption)


def comparison_chart(compared: Compared, name: str) -> Chart:
    figure, (axes,) = panels(1, height=3.6)
    names, sampled = compared.facts["names"], compared.facts["sampling"]
    curves = zip(names, *map(compared.column, ("scale", "magnitude", "deviation")), strict=True)
    for index, (label, scales, magnitudes, deviations) in enumerate(curves):
        style = {"color": colour(index), "marker": marker(index // 7), "markersize": 3}
        (line,) = axes.plot(scales, magnitudes, label=plain(label), **style)  # type: ignore[arg-type]
        draw_band(axes, line, deviations)
    axes.set(xlabel="scale t", ylabel="magnitude")
    if wide := compared.facts.get("verdict_curves"):
        set_verdict_axes(axes, wide)
    figure.legend(loc="outside right upper", frameon=False, ncols=1 + len(names) // 17)
    caption = (
        "The magnitude, or effective number of points, at each scale. Among data sets with equal "
        "numbers of rows, a higher curve means more diversity."
    )
    band = " A band shows one standard deviation over the subsamples." if sampled else ""
    return Chart.of(figure, name, caption + band)


def _fit_scales(axes: Axes) -> None:
    """A logarithmic axis if the scales span a wide range. It has no place for a cutoff of 0."""
    scales = np.concatenate([np.asarray(line.get_xdata()) for line in axes.lines[1:]])
    positive = scales[scales > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        if scales[-1] > 0:
            axes.set_xscale("log", nonpositive="mask")
            log_ticks(axes.xaxis)
        else:
            unit = 10 ** np.floor(np.log10(positive.min()))
            axes.set_xscale("symlog", linthresh=unit)
            axes.set_xlim(left=-unit / 4)


def _weighting(answer: Stored, histogram: Axes, cloud: Axes) -> str:
    weights, facts = answer.by_point("weight"), answer.facts
    histogram.hist(weights, bins=40, range=(min(0, weights.min()), weights.max()), color=colour(0))
    histogram.set(xlabel="weight", ylabel="points")
    points = draw_points(cloud, answer.dataset, answer.metric, weights, "weight")
    return (
        f"The weighting at scale {facts['scale']:.6g}: magnitude {facts['magnitude']:.8g}, "
        f"residual {facts['residual']:.1e}, negative weights: {(weights < 0).sum():,}. "
        f"Left: how the weights are distributed. Right: {points}"
    )


def _magnitude_function(answer: Stored, curve: Axes, slope: Axes) -> str:
    scales, facts = answer.column("scale"), answer.facts
    curve.plot(scales, answer.column("magnitude"), marker="o", markersize=3, color=colour(0))
    curve.set(xlabel="scale t", ylabel="magnitude")
    middles = np.sqrt(scales[:-1] * scales[1:])
    slope.plot(middles, answer.column("slope")[1:], marker="o", markersize=3, color=colour(1))
    slope.set(xlabel="scale t", ylabel="log-log slope (dimension)")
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
    axes.plot(answer.column("scale"), answer.column("spread"), "o-", markersize=3, color=colour(0))
    axes.set(xlabel="scale t", ylabel="spread")
    return "The spread at each scale: the diversity of order 0 when the points have equal shares."


def _diversity(answer: Stored, axes: Axes) -> str:
    orders = answer.column("order")
    places = np.arange(len(orders))
    axes.plot(places, answer.column("diversity"), "o-", color=colour(0))
    axes.set_xticks(places, ["∞" if np.isinf(order) else f"{order:g}" for order in orders])
    axes.set(xlabel="order q", ylabel="diversity")
    column = answer.dataset.options.abundance
    shares = f"the distribution in the column {column}" if column else "equal shares"
    return (
        f"The diversity of {shares} at scale {answer.facts['scale']:.6g}. "
        "Rare points count for less as the order grows."
    )


def _max_diversity(answer: Stored, ranks: Axes, cloud: Axes) -> str:
    shares, facts = answer.by_point("probability"), answer.facts
    support = np.sort(shares[shares > 0])[::-1]
    ranks.plot(np.arange(1, len(support) + 1), support, ".", color=colour(0))
    ranks.set(xlabel="points in order of probability", ylabel="probability", ylim=(0, None))
    ranks.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    points = draw_points(cloud, answer.dataset, answer.metric, shares, "probability")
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
    places, already = np.arange(1, len(weights) + 1), facts["kept"]
    order = np.argsort(-weights, kind="stable")
    for index, (name, part) in enumerate([("chosen", order >= already), ("kept", order < already)]):
        if part.any():
            style = {"color": colour(index), "marker": marker(index), "markersize": 4}
            ranks.plot(places[part], weights[order][part], linestyle="", label=name, **style)  # type: ignore[arg-type]
    if already:
        ranks.legend(frameon=False)
    ranks.set(xlabel="chosen points in order of weight", ylabel="weight in the subset")
    ranks.set_ylim(bottom=min(0, 1.1 * weights.min()), top=1.05 * weights.max())
    ranks.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    chosen = (np.cumsum(kept) - 1)[answer.table["row"].to_numpy()]
    points = draw_subset(cloud, answer.dataset, answer.metric, chosen, weights, already)
    return (
        f"A diverse subset of {facts['k']:,} of the {kept.sum():,} rows, at "
        f"{'the default scale, ' if facts['default_scale'] else 'scale '}{facts['scale']:.6g}: "
        f"magnitude {facts['magnitude']:.8g}, residual {facts['residual']:.1e}. Left: the "
        f"subset's weights, which are lower where its points are closer. Right: {points}"
    )


def _novelty(answer: Stored, histogram: Axes, cloud: Axes) -> str:
    scores, facts = answer.by_point("novelty"), answer.facts
    span = min(0, scores.min()), max(1, scores.max())
    histogram.hist(scores, bins=40, range=span, color=colour(0))
    histogram.set(xlabel="novelty", ylabel="new points")
    histogram.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    origin = read_provenance(facts["points_files"][0])
    assert answer.known is not None
    points = draw_new_points(cloud, answer.known, answer.dataset, answer.metric, scores)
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
