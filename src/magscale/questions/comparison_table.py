"""A comparison as the command prints it: the verdict, and the few scales that show it."""

from collections.abc import Iterator, Sequence

import numpy as np

from magscale.frontend.summary import Block, Report
from magscale.questions.magnitude_function import describe_function

_FEW_SCALES = 5
_NOTABLE_LEAD = 1.1
_CURVE_KEYS = ("scales", "magnitudes", "deviations")

# A magnitude and its deviation for each data set.
_Values = list[tuple[float, float]]


def describe_comparison(report: Report, every_scale: bool) -> Iterator[Block]:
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
    yield report["verdict"]
    yield [["magnitude at scale", *names], *rows]
    if notes := _table_notes(report, len(shown)):
        yield notes
    if "spreads" in datasets[0]:
        table = zip(scales, *(dataset["spreads"] for dataset in datasets), strict=True)
        yield [["spread at scale", *names], *table]
    if len(scales) > 1:
        differences = [
            [name, *(_number(area, every_scale) for area in row)]
            for name, row in zip(names, report["differences"], strict=True)
        ]
        yield [["area between (MagDiff)", *names], *differences]
    yield from map(describe_function, datasets)


def _few_scales(report: Report) -> Sequence[int]:
    """Places on the grid. Curves part early and meet again late, so most are near its start."""
    order = sorted(range(len(report["scales"])), key=report["scales"].__getitem__)
    if len(order) <= _FEW_SCALES + 1:
        return order
    places = np.geomspace(1, len(order) - 1, _FEW_SCALES).round().astype(int)
    return [order[place] for place in np.unique(places)]


def _on_grid(datasets: Sequence[Report], at: int) -> _Values:
    return [
        (dataset["magnitudes"][at], dataset["deviations"][at] if "deviations" in dataset else 0)
        for dataset in datasets
    ]


def _greatest_leads(curves: Report) -> Iterator[tuple[float, _Values]]:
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


def _table_notes(report: Report, shown: int) -> str:
    notes = []
    if sampling := report["sampling"]:
        notes.append(
            f"A file with more than {sampling['sample_size']:,} rows has the mean and the standard "
            f"deviation of {sampling['repeats']} subsamples of that size (seed {sampling['seed']})."
        )
    if shown < len(report["scales"]):
        notes.append(f"--table prints the {len(report['scales']):,} scales of the grid.")
    return " ".join(notes)
