"""The paper's four figures of cost against size, and the solvers' accuracy and speed-up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from matplotlib.typing import LineStyleType

from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.outcome import Row, answered
from magscale.present.style import colour, log_ticks, marker, panels

BASELINE = "scipy"
LINE_STYLES: dict[str, LineStyleType] = {"isotropic": "-", "decaying": "--"}
FAMILY = ["solver", "dimension", "covariance"]
LEAST_DRAWN = 1e-17
KEY = (
    "Solid lines are isotropic, dashed are decaying. A marker is the mean over seeds, and its bar "
    "runs from the least to the greatest. Jobs without an answer are left out."
)
COSTS = {
    "time": ("seconds", "seconds", "Time of the whole search for the cutoff."),
    "first-iteration": ("first_seconds", "seconds", "Time until the first scale is evaluated."),
    "memory": ("peak_memory_mb", "peak memory (MB)", "Peak memory, Python's own included."),
    "cpu": ("cpu_percent", "CPU use (%)", "CPU use during the search; 100% is one core."),
}
ERRORS = {
    "true_residual": "true residual, max |1 - Z w|",
    "scale_difference": "cutoff's relative difference",
    "weight_difference": "weights' largest difference",
}


def benchmark_figures(cutoffs: list[Row]) -> list[Chart]:
    """The figures that these rows of metrics.parquet can fill."""
    if not answered(cutoffs):
        return []
    jobs = pd.DataFrame(answered(cutoffs))
    # Leave out resumed jobs, whose time covers only the part of the search after the checkpoint.
    timed = jobs[jobs["covariance"].notna() & ~jobs["resumed"]]
    charts = []
    if (timed.groupby(FAMILY)["n"].nunique() > 1).any():
        charts += [_cost(timed, name) for name in COSTS]
        charts += _speed_up(timed)
    if jobs["reference"].notna().any():
        charts.append(_accuracy(jobs))
    return charts


def _cost(jobs: pd.DataFrame, name: str) -> Chart:
    column, label, caption = COSTS[name]
    figure, row = _by_solver(jobs, column, label)
    if name == "cpu":
        row[0].set_ylim(0, 1.1 * jobs[column].max())
    else:
        row[0].set_yscale("log")
        log_ticks(row[0].yaxis)
    return Chart.of(figure, name, f"{caption} {KEY}")


def _speed_up(jobs: pd.DataFrame) -> list[Chart]:
    baseline = jobs[jobs["solver"] == BASELINE].set_index("dataset")["seconds"]
    others = jobs[(jobs["solver"] != BASELINE) & jobs["dataset"].isin(baseline.index)]
    if others.empty:
        return []
    others = others.assign(gain=baseline[others["dataset"]].to_numpy() / others["seconds"])
    figure, row = _by_solver(others, "gain", f"times faster than {BASELINE}")
    row[0].set_yscale("log")
    for axes in row:
        axes.axhline(1, color="0.5", linewidth=0.8)
    log_ticks(row[0].yaxis)
    caption = f"Speed-up: {BASELINE}'s time over the solver's, on the same points. {KEY}"
    return [Chart.of(figure, "speed-up", caption)]


def _by_solver(jobs: pd.DataFrame, column: str, label: str) -> tuple[Figure, list[Axes]]:
    """A panel for each solver, with a line for each family of points."""
    solvers, dimensions = list(jobs["solver"].unique()), sorted(jobs["dimension"].unique())
    figure, (row,) = panels(1, len(solvers), share_y=True)
    for solver, axes in zip(solvers, row, strict=True):
        families = jobs[jobs["solver"] == solver].groupby(["dimension", "covariance"])
        for (dimension, covariance), family in families:
            runs = family.groupby("n")[column].agg(["min", "mean", "max"]).astype(float)
            index = dimensions.index(dimension)
            axes.errorbar(
                runs.index,
                runs["mean"],
                yerr=np.abs([runs["mean"] - runs["min"], runs["max"] - runs["mean"]]),
                color=colour(index),
                linestyle=LINE_STYLES[str(covariance)],
                marker=marker(index),
                markersize=5,
                markerfacecolor=colour(index) if covariance == "isotropic" else "white",
                linewidth=1.2,
                capsize=3,
            )
        axes.set_title(solver)
        _size_axis(axes, list(jobs["n"]))
    row[0].set_ylabel(label)
    key = [
        Line2D([], [], color=colour(index), marker=marker(index), label=f"m = {dimension:.0f}")
        for index, dimension in enumerate(dimensions)
    ] + [
        Line2D([], [], color="0.3", linestyle=LINE_STYLES[covariance], label=covariance)
        for covariance in jobs["covariance"].unique()
    ]
    figure.legend(handles=key, loc="outside right center", frameon=False)
    return figure, list(row)


def _accuracy(jobs: pd.DataFrame) -> Chart:
    figure, (row,) = panels(1, len(ERRORS), height=3.6, share_y=True)
    for axes, (column, title) in zip(row, ERRORS.items(), strict=True):
        for index, (solver, own) in enumerate(jobs.groupby("solver", sort=False)):
            errors = own[column].astype(float).clip(lower=LEAST_DRAWN)
            style = {"color": colour(index), "markerfacecolor": "none", "label": solver}
            axes.plot(own["n"], errors, marker(index), **style)
        axes.set_title(title, fontsize="medium")
        _size_axis(axes, list(jobs["n"]))
    row[0].set(yscale="log", ylabel="error")
    figure.legend(handles=row[0].lines, loc="outside right center", frameon=False)
    references = ", ".join(jobs["reference"].dropna().unique())
    caption = (
        "Accuracy, a marker for each job. The residual is recomputed by code that no solver "
        f"shares. Differences are from the reference ({references}), "
        f"and 0 is drawn at {LEAST_DRAWN:g}."
    )
    if jobs["kendall_tau"].notna().any():
        caption += f" The least Kendall tau between weights is {jobs['kendall_tau'].min():.9g}."
    return Chart.of(figure, "accuracy", caption)


def _size_axis(axes: Axes, sizes: Sequence[int]) -> None:
    ticks = sorted(set(sizes))
    axes.set(xscale="log", xlabel="points, n", xlim=(ticks[0] / 1.3, ticks[-1] * 1.3))
    axes.xaxis.set_minor_locator(NullLocator())
    least_gap = (ticks[-1] / ticks[0]) ** 0.22  # nearer labels would overlap
    shown = ticks[:1]
    for tick in ticks[1:]:
        if tick > shown[-1] * least_gap:
            shown.append(tick)
    axes.set_xticks(shown, [f"{tick:,}" for tick in shown])
    axes.grid(color="0.92")
