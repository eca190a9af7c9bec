"""How new each row of one data set is, against the rows of another."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from magscale.api.novelty import weighting_and_novelty
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import SCALE, Parameter
from magscale.frontend.question import Arguments, Cost, Input, Output, Question, Shapes
from magscale.frontend.result import Listing, Result
from magscale.frontend.summary import Block, Report, describe_input, describe_solve
from magscale.present.points import draw_novelty
from magscale.present.style import Axes
from magscale.present.values import draw_histogram
from magscale.questions.weighting import saturation_facts

MOST_NOVEL_LISTED = 5


class Novelty(Question):
    key = command = "novelty"
    about = "Score new rows, from about 0 among the known points to 1 far from them."
    inputs = (
        Input("known", "The file of the points seen so far."),
        Input("new", "The file of points to score, with the same columns.", "new points"),
    )
    parameters = (
        Parameter(
            "scale",
            SCALE,
            "The scale. A smaller one can rank points that lie further away. By default, the "
            "cutoff of the known points.",
        ),
    )
    outputs = (
        Output("output", "novelty", "Save the scores as .parquet, .csv or .npy.", by_point=True),
    )
    panels = 2

    def answer(self, known: NamedData, new: NamedData, scale: float | None = None) -> Answer:
        started = time.perf_counter()
        solved, scores = known.ask_about(new, weighting_and_novelty, scale)
        facts = {
            "scale": solved.scale,
            "default_scale": scale is None,
            "magnitude": solved.magnitude,
            "residual": solved.residual,
            "min_novelty": float(scores.min()),
            "max_novelty": float(scores.max()),
            "out_of_reach": int(np.count_nonzero(scores >= 1 - known.options.tol)),
            **saturation_facts(solved),
        }
        stats = replace(solved.stats, seconds=time.perf_counter() - started)
        return Answer(facts, by_point={"novelty": scores}, stats=stats)

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        return Cost(3 if "scale" in arguments else 1, partners=shapes[0][0])

    def plot(self, result: Result, ax: Axes) -> str:
        scores = result.answer.by_point["novelty"]
        return draw_novelty(ax, result.points(0), result.points(1), scores)

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        facts = result.facts
        draw_histogram(axes[0], result.answer.by_point["novelty"], "novelty", up_to=1)
        return (
            f"The novelty of these points against {result.datasets[0].name}, at "
            f"{'its cutoff, ' if facts['default_scale'] else 'scale '}{facts['scale']:.6g}. It is "
            "about 0 among the known points, and 1 far from them. Left: how it is distributed. "
            f"Right: {self.plot(result, axes[1])}"
        )

    def listing(self, result: Result) -> Listing:
        scores = result.answer.by_point["novelty"]
        rows = np.argsort(-scores, kind="stable")[:MOST_NOVEL_LISTED]
        caption = f"The most novel rows of {result.datasets[1].name}:"
        if (far := result.facts["out_of_reach"]) > 1:
            caption = (
                f"{far:,} rows score 1, and are too far away to be ranked at this scale. A smaller "
                f"scale reaches further. {caption}"
            )
        return Listing("most_novel", caption, "novelty", rows, scores[rows])

    def report(self, result: Result, reports: Sequence[Report]) -> Report:
        return reports[0] | {"new": reports[1]}

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        yield [
            *describe_input(report, "known"),
            *describe_input(report["new"], "new"),
            ("scale (the cutoff)" if report["default_scale"] else "scale", report["scale"]),
            ("magnitude", report["magnitude"]),
            ("novelty", f"{report['min_novelty']:.4g} to {report['max_novelty']:.4g}"),
            *describe_solve(report),
        ]


NOVELTY = Novelty()
