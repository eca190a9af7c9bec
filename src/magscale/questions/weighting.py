"""The weights and the magnitude at a given scale."""

from collections.abc import Iterator, Sequence
from typing import Any

import magscale
from magscale.api.results.weighting import saturation_note
from magscale.frontend.answer import Answer, trace_columns
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import SCALE, Parameter
from magscale.frontend.question import Output, Question
from magscale.frontend.result import Listing, Result, heaviest
from magscale.frontend.summary import Block, Report, describe_input, describe_solve
from magscale.present.points import draw_points
from magscale.present.style import Axes
from magscale.present.values import draw_histogram

WEIGHTS = Output(
    "output", "weights", "Save every row's weight as .parquet, .csv or .npy.", by_point=True
)


class Weighting(Question):
    key = command = "weighting"
    about = "Find the weight of each row, and the magnitude, at a scale that you choose."
    parameters = (
        Parameter(
            "scale",
            SCALE,
            "The scale, 0 or more. Points closer than about 1 / scale blur into one.",
            required=True,
        ),
    )
    outputs = (WEIGHTS,)
    panels = 2
    searches = 3

    def answer(self, data: NamedData, scale: float) -> Answer:
        return weights_answer(data.ask(magscale.weighting, scale))

    def plot(self, result: Result, ax: Axes) -> str:
        return draw_points(ax, result.points(), result.answer.by_point["weight"], "weight")

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        weights, facts = result.answer.by_point["weight"], result.facts
        draw_histogram(axes[0], weights, "weight")
        return (
            f"The weighting at scale {facts['scale']:.6g}: magnitude {facts['magnitude']:.8g}, "
            f"residual {facts['residual']:.1e}, negative weights: {(weights < 0).sum():,}. "
            f"Left: how the weights are distributed. Right: {self.plot(result, axes[1])}"
        )

    def listing(self, result: Result) -> Listing:
        caption = "The heaviest rows, which lie on the boundary or apart from the rest:"
        return heaviest(result, "weight", caption)

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        yield describe_weights(report, ("scale", report["scale"]))


WEIGHTING = Weighting()


def weights_answer(found: magscale.Weighting) -> Answer:
    facts = {
        "scale": found.scale,
        "magnitude": found.magnitude,
        "min_weight": float(found.weights.min()),
        "residual": found.residual,
        **saturation_facts(found),
    }
    trace = trace_columns(found.stats.trace)
    return Answer(facts, by_point={"weight": found.weights}, trace=trace, stats=found.stats)


def saturation_facts(found: magscale.Weighting) -> dict[str, Any]:
    """Facts about a cutoff. `saturation` is None, or sentences that a front end should show."""
    if not isinstance(found, magscale.Cutoff):
        return {}
    return {
        "share_near_one": found.share_near_one,
        "suggested_scale": found.suggested_scale,
        "saturation": saturation_note(found),
    }


def describe_weights(report: Report, scale: tuple[str, object]) -> Block:
    return [
        *describe_input(report),
        scale,
        ("magnitude", report["magnitude"]),
        ("weights", f"{report['min_weight']:.4g} to {report['heaviest'][0]['weight']:.4g}"),
        *describe_solve(report),
    ]
