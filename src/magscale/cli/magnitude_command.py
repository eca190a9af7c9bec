"""`magscale magnitude`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import magscale
from magscale.api.checks.arguments import DEFAULT_STEPS, as_steps
from magscale.api.comparison.subsamples import DEFAULT_REPEATS, Sampling
from magscale.api.options import as_scale
from magscale.cli import console
from magscale.cli.flags import Flags, Output, Plot, number_list
from magscale.cli.readable import align, describe_input, describe_solve
from magscale.errors import InputError
from magscale.frontend.answer import Answer, stacked_curves
from magscale.present.curves import draw_comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from magscale.cli.run import CommandRun, Report

_FEW_SCALES = 5
_NOTABLE_LEAD = 1.1
_CURVE_KEYS = ("scales", "magnitudes", "deviations")
_COMPARED = ("verdict", "winner", "verdict_curves", "sampling", "differences", "warnings")

# A magnitude and its deviation for each data set.
_Values = list[tuple[float, float]]


def magnitude(
    flags: Flags,
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="One file, or several to compare. - is stdin."),
    ],
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Such as 0.5,1,2. By default, 0 to convergence."),
    ] = None,
    steps: Annotated[
        int, typer.Option(metavar="N", help="The number of scales, if --scale gives none.")
    ] = DEFAULT_STEPS,
    spread: Annotated[bool, typer.Option("--spread", help="Add the spread at each scale.")] = False,
    table: Annotated[
        bool, typer.Option("--table", help="With several files, print every scale.")
    ] = False,
    sample_size: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="Compare subsamples of N rows. N may be smallest, for the rows of the smallest "
            "file, or all, for whole files and no warning about their sizes.",
        ),
    ] = None,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="The number of subsamples of each file.")
    ] = DEFAULT_REPEATS,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes which rows are drawn.")] = 0,
    output: Output = None,
    plot: Plot = None,
    curve: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save a row for each file and scale.")
    ] = None,
) -> None:
    """Find the magnitude function of a file, or which of several files is more diverse."""
    from magscale.cli.run import CommandRun

    scales, steps = number_list(scale, "--scale", as_scale), as_steps(steps)
    if len(files) > 1 and output is not None:
        raise InputError("-o saves the weights of one file. Save a comparison with --curve.")
    if len(set(files)) < len(files):
        raise InputError("a file is named twice. Name each once.")
    sampling = _checked_sampling(sample_size, repeats, seed, len(files), spread)
    outputs = {"weights": output, "curve": curve, "plot": plot}
    invocation = CommandRun("magnitude", flags, files, outputs)
    asked = {"scales": scales, "steps": steps, "with_spread": spread}
    if len(files) == 1:
        answer = invocation.ask("magnitude_function", **asked, weights=bool(output))
        report = invocation.report(answer)
        summary = _describe_one(report)
    else:
        answer = invocation.ask("compare", **asked, **vars(sampling))
        report = _report_several(invocation, answer)
        for warning in report["warnings"]:
            console.tell("warning", warning)
        summary = _describe_several(report, every_scale=table or spread)
    names = [dataset.name for dataset in invocation.datasets]
    tables = {
        "weights": lambda: answer.table(invocation.datasets[0]),
        "curve": lambda: stacked_curves(names, answer.parts or [answer]),
        "plot": lambda ax: _draw(ax, names, answer),
    }
    options = {"scale": scales, "steps": steps, "spread": spread}
    invocation.finish(report, summary, tables, **options, **(vars(sampling) if sample_size else {}))


def _checked_sampling(
    size: str | None, repeats: int, seed: int, files: int, spread: bool
) -> Sampling:
    sampling = Sampling(int(size) if size and size.isdecimal() else size, repeats, seed)
    if sampling.is_wanted and files == 1:
        raise InputError("--sample-size is for comparing files. Name two or more.")
    if sampling.is_wanted and spread:
        raise InputError("--spread is computed for whole files. Leave out it or --sample-size.")
    if not sampling.is_wanted and (repeats, seed) != (DEFAULT_REPEATS, 0):
        raise InputError("--repeats and --seed are for subsamples. Add --sample-size smallest.")
    return sampling


def _draw(ax: "Axes", names: Sequence[str], answer: Answer) -> None:
    curves = [each.curve for each in answer.parts or [answer]]
    magnitudes = [curve["magnitude"] for curve in curves]
    deviations = [curve.get("deviation", np.zeros(1)) for curve in curves]
    wide = answer.facts.get("verdict_curves")
    draw_comparison(ax, names, curves[0]["scale"], magnitudes, deviations, wide)


def _report_several(invocation: "CommandRun", answer: Answer) -> "Report":
    reports = [invocation.report(part, index) for index, part in enumerate(answer.parts)]
    return {
        "command": "magnitude",
        **{key: answer.facts[key] for key in _COMPARED},
        "scales": reports[0]["scales"],
        "residual": max(report["residual"] for report in reports),
        "seconds": sum(report["seconds"] for report in reports),
        "datasets": reports,
        "version": magscale.__version__,
    }


def _facts(report: "Report") -> str:
    facts = {
        "convergence scale": report["convergence_scale"],
        "area": report["area"] if len(report["scales"]) > 1 else None,
        "magnitude dimension": report["magnitude_dimension"],
        "residual": f"{report['residual']:.1e}",
    }
    known = [(name, value) for name, value in facts.items() if value is not None]
    return align([*describe_input(report), *known, describe_solve(report)])


def _describe_one(report: "Report") -> str:
    names = [name for name in ("scale", "magnitude", "spread") if f"{name}s" in report]
    table = zip(*(report[f"{name}s"] for name in names), strict=True)
    return f"{align([names, *table])}\n\n{_facts(report)}"


def _describe_several(report: "Report", every_scale: bool) -> str:
    datasets, scales = report["datasets"], report["scales"]
    names = [dataset["input"] for dataset in datasets]
    shown = range(len(scales)) if every_scale else _few_scales(report)
    lines = [(scales[at], _on_grid(datasets, at)) for at in shown]
    if not every_scale and report["verdict_curves"]:
        lines = sorted((dict(_greatest_leads(report["verdict_curves"])) | dict(lines)).items())
    rows = [
        [_number(scale, every_scale), *(_cell(*value, every_scale) for value in values)]
        for scale, values in lines
    ]
    if len(scales) > 1:
        rows.append(["area", *(_number(dataset["area"], every_scale) for dataset in datasets)])
    parts = [console.wrapped(report["verdict"]), align([["magnitude at scale", *names], *rows])]
    if notes := _table_notes(report, len(shown)):
        parts.append(console.wrapped(notes))
    if "spreads" in datasets[0]:
        table = zip(scales, *(dataset["spreads"] for dataset in datasets), strict=True)
        parts.append(align([["spread at scale", *names], *table]))
    if len(scales) > 1:
        differences = [
            [name, *(_number(area, every_scale) for area in row)]
            for name, row in zip(names, report["differences"], strict=True)
        ]
        parts.append(align([["area between (MagDiff)", *names], *differences]))
    return "\n\n".join([*parts, *map(_facts, datasets)])


def _few_scales(report: "Report") -> Sequence[int]:
    """Places on the grid. Curves part early and meet again late, so most are near its start."""
    order = sorted(range(len(report["scales"])), key=report["scales"].__getitem__)
    if len(order) <= _FEW_SCALES + 1:
        return order
    places = np.geomspace(1, len(order) - 1, _FEW_SCALES).round().astype(int)
    return [order[place] for place in np.unique(places)]


def _on_grid(datasets: Sequence["Report"], at: int) -> _Values:
    return [
        (dataset["magnitudes"][at], dataset["deviations"][at] if "deviations" in dataset else 0)
        for dataset in datasets
    ]


def _greatest_leads(curves: "Report") -> Iterator[tuple[float, _Values]]:
    """The scale at which each data set is furthest ahead of the rest, so that a crossing shows."""
    scales, magnitudes, deviations = (np.array(curves[key]) for key in _CURVE_KEYS)
    for ratios in magnitudes / np.sort(magnitudes, axis=0)[-2]:
        if ratios[at := ratios.argmax()] > _NOTABLE_LEAD:
            yield scales[at], list(zip(magnitudes[:, at], deviations[:, at], strict=True))


def _cell(magnitude: float, deviation: float, in_full: bool) -> str:
    text = _number(magnitude, in_full)
    return f"{text} +/- {float(f'{deviation:.2g}'):g}" if deviation else text


def _number(value: float, in_full: bool) -> str:
    return f"{value:.10g}" if in_full else f"{float(f'{value:.4g}'):g}"


def _table_notes(report: "Report", shown: int) -> str:
    notes = []
    if sampling := report["sampling"]:
        notes.append(
            f"A file with more than {sampling['sample_size']:,} rows has the mean and the standard "
            f"deviation of {sampling['repeats']} subsamples of that size (seed {sampling['seed']})."
        )
    if shown < len(report["scales"]):
        notes.append(f"--table prints the {len(report['scales']):,} scales of the grid.")
    return " ".join(notes)
