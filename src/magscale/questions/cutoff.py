"""The cutoff, and the weights there."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import magscale
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import PATH, Parameter
from magscale.frontend.question import Output, Question
from magscale.frontend.result import Listing, Result
from magscale.frontend.summary import Block, Report
from magscale.present.curves import draw_searches
from magscale.present.style import Axes
from magscale.questions.weighting import WEIGHTING, WEIGHTS, describe_weights, weights_answer


class Cutoff(Question):
    key = command = "cutoff"
    about = (
        "Find the rows on the boundary and the outliers, at a scale that the data chooses.\n\n"
        "That scale, the cutoff, is the least one from which no weight is negative."
    )
    parameters = (
        Parameter(
            "checkpoint", PATH, "Save the search's state in this file, and resume if it exists."
        ),
    )
    outputs = (
        WEIGHTS,
        Output(
            "trace",
            "trace",
            "Save a table of the scales that the search tried.",
            lambda result: result.answer.trace,
        ),
    )
    panels = 2

    def answer(self, data: NamedData, checkpoint: Path | str | None = None) -> Answer:
        return weights_answer(data.ask(magscale.cutoff, checkpoint=checkpoint))

    def plot(self, result: Result, ax: Axes) -> str:
        return WEIGHTING.plot(result, ax)

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        """Every solver's search, beside the first solver's weights."""
        searches = {
            part.facts["solver"]: (part.trace["scale"], part.trace["min_weight"])
            for part in result.answer.parts
        }
        draw_searches(axes[0], searches, result.facts["scale"])
        points = self.plot(result, axes[1])
        return f"Left: the least weight at each scale that a search tried. Right: {points}"

    def listing(self, result: Result) -> Listing:
        return WEIGHTING.listing(result)

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        cutoff = report["scale"] or "0: no weight is negative at any scale"
        yield describe_weights(report, ("cutoff", cutoff))

    def remarks(self, result: Result) -> Iterator[str]:
        yield (
            "This magnitude does not compare across data sets, because each has its own cutoff. To "
            "learn which is more diverse, `magscale magnitude A B` measures them at equal scales."
        )

    @property
    def at_a_scale(self) -> Question:
        return WEIGHTING


CUTOFF = Cutoff()
