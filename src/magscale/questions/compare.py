"""Which of several data sets is more diverse."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.api.checks.arguments import DEFAULT_STEPS
from magscale.api.comparison.common_grid import compare_members, unequal_sizes
from magscale.api.comparison.subsamples import DEFAULT_REPEATS, SampleSize, Sampling
from magscale.arrays import Floats
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import INTEGER, Parameter, ValueType
from magscale.frontend.question import Arguments, Cost, Question, Shapes
from magscale.frontend.result import Result
from magscale.frontend.summary import Block, Report
from magscale.present.curves import draw_comparison
from magscale.present.style import Axes
from magscale.questions.comparison_table import describe_comparison
from magscale.questions.magnitude_function import (
    CURVES,
    MAGNITUDE_FUNCTION,
    function_answer,
    stacked_curves,
)
from magscale.questions.spread import GRID

SAMPLING = (
    Parameter(
        "sample_size",
        ValueType(
            {"type": ["integer", "string"]},
            str,
            "N",
            lambda text, flag: int(text) if text.isdecimal() else text,
        ),
        "Compare subsamples of this many rows. It may be smallest, for the rows of the smallest "
        "data set, or all, for whole data sets and no warning about their sizes.",
    ),
    Parameter(
        "repeats",
        INTEGER,
        f"The number of subsamples of each data set. By default, {DEFAULT_REPEATS}.",
        needs="sample_size",
    ),
    Parameter("seed", INTEGER, "Fixes which rows are drawn. By default, 0.", needs="sample_size"),
)
_REPORTED = ("verdict", "winner", "verdict_curves", "sampling", "differences", "warnings")
_WIDE_CURVES = ("scales", "magnitudes", "deviations", "estimated_to", "left_out_to")


class Compare(Question):
    key, command = "compare", "magnitude"
    about = "Find which of the data sets that ask for it is more diverse."
    parameters = (GRID, *SAMPLING)
    outputs = (CURVES,)
    table_shape = "curve"
    series = MAGNITUDE_FUNCTION.series

    def check(self, arguments: Arguments) -> None:
        Sampling(**{each.name: arguments[each.name] for each in SAMPLING if each.name in arguments})

    def answer(
        self,
        *data: NamedData,
        scales: ArrayLike | None = None,
        steps: int = DEFAULT_STEPS,
        with_spread: bool = False,
        sample_size: SampleSize = None,
        repeats: int = DEFAULT_REPEATS,
        seed: int = 0,
    ) -> Answer:
        """As `magscale.compare`, whose one call could not say which data set a warning is about."""
        comparison = compare_members(data, scales, steps, Sampling(sample_size, repeats, seed))
        names, sampled = list(comparison.names), comparison.subsamples is not None
        parts = [
            function_answer(each, function, with_spread)
            for each, function in zip(data, comparison.functions, strict=True)
        ]
        if sampled:
            parts = list(map(_of_subsamples, parts, data, comparison.deviations))
        rows = [function.stats.n for function in comparison.functions]
        sampling = {"sample_size": rows[0], "repeats": repeats, "seed": seed}
        # The default grid with its added scales, which the table of curves does not hold.
        wide: Any = comparison._wide_curves
        facts = {
            "verdict": comparison.verdict,
            "winner": comparison.winner,
            "verdict_curves": wide and {key: np.array(wide[key]).tolist() for key in _WIDE_CURVES},
            "names": names,
            "sizes": list(comparison.sizes or rows),
            "sampling": sampling if sampled else None,
            "areas": comparison.areas().tolist(),
            "differences": comparison.differences().tolist(),
        }
        answer = Answer(facts, curve=stacked_curves(names, parts), parts=tuple(parts))
        if sample_size is None and (fault := unequal_sizes(comparison)):
            answer.warnings.append((None, fault))
        return answer

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        # The verdict adds scales of its own.
        searches = 1.5 * MAGNITUDE_FUNCTION.cost(arguments, shapes).searches
        if (wanted := arguments.get("sample_size", "all")) == "all":
            return Cost(searches)
        rows = min(rows for rows, _ in shapes) if wanted == "smallest" else wanted
        return Cost(searches * arguments.get("repeats", DEFAULT_REPEATS), rows=rows)

    def plot(self, result: Result, ax: Axes) -> str:
        facts, curve = result.facts, result.answer.curve
        names, deviations = facts["names"], curve.get("deviation", 0 * curve["scale"])
        scales, *lines = np.reshape(
            [curve["scale"], curve["magnitude"], deviations], (3, len(names), -1)
        )
        draw_comparison(ax, names, scales[0], lines[0], lines[1], facts.get("verdict_curves"))
        band = " A band shows one standard deviation over the subsamples."
        return (
            "The magnitude, or effective number of points, at each scale. Among data sets with "
            "equal numbers of rows, a higher curve means more diversity."
        ) + band * bool(facts["sampling"])

    def report(self, result: Result, reports: Sequence[Report]) -> Report:
        return {
            "command": self.command,
            **{key: result.facts[key] for key in _REPORTED},
            "scales": reports[0]["scales"],
            "residual": max(report["residual"] for report in reports),
            "seconds": sum(report["seconds"] for report in reports),
            "datasets": reports,
            "version": magscale.__version__,
        }

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        return describe_comparison(report, result.arguments["table"] or result.arguments["spread"])


COMPARE = Compare()


def _of_subsamples(part: Answer, data: NamedData, deviations: Floats) -> Answer:
    """A report counts the copies in the whole data set, and not those in one subsample."""
    assert part.stats is not None
    return replace(
        part,
        facts=part.facts | {"deviations": deviations.tolist()},
        curve=part.curve | {"deviation": deviations},
        stats=replace(part.stats, distinct=data.count_distinct()),
    )
