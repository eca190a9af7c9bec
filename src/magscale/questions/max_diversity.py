"""The distribution of greatest diversity."""

from collections.abc import Iterator, Sequence

import magscale
from magscale.frontend.answer import Answer
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import SCALE, Parameter
from magscale.frontend.question import Arguments, Cost, Output, Question, Shapes
from magscale.frontend.result import Listing, Result, heaviest
from magscale.frontend.summary import Block, Report, describe_input, describe_solve
from magscale.present.points import draw_points
from magscale.present.style import Axes
from magscale.present.values import draw_ranked
from magscale.questions.weighting import saturation_facts


class MaxDiversity(Question):
    key, command = "max_diversity", "diversity"
    about = "Find the distribution of greatest diversity."
    parameters = (
        Parameter("scale", SCALE, "The scale. At 0 only the outermost points count.", default=0),
    )
    outputs = (
        Output(
            "output",
            "weights",
            "Save the distribution.",
            lambda result: result.datasets[0].result_table(
                {"weight": result.answer.by_point["probability"]}
            ),
            by_point=True,
        ),
    )
    panels = 2

    def answer(self, data: NamedData, scale: float | None) -> Answer:
        """Without a scale, the maximum at the cutoff."""
        saturation = {}
        if scale is None:
            found = data.ask(magscale.cutoff)
            scale, saturation = found.scale, saturation_facts(found)
        best = data.ask(magscale.max_diversity, scale)
        facts = {
            "scale": best.scale,
            "diversity": best.diversity,
            "quadratic_entropy": best.quadratic_entropy,
            "support": len(best.support),
            "gap": best.gap,
            **saturation,
        }
        return Answer(facts, by_point={"probability": best.distribution}, stats=best.stats)

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        return Cost(10 if arguments["scale"] else 1)

    def plot(self, result: Result, ax: Axes) -> str:
        shares = result.answer.by_point["probability"]
        return draw_points(ax, result.points(), shares, "probability")

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        shares, facts = result.answer.by_point["probability"], result.facts
        draw_ranked(axes[0], shares[shares > 0], "probability")
        best = "diversity" if facts["scale"] > 0 else "quadratic_entropy"
        return (
            f"The distribution of greatest diversity at scale {facts['scale']:.6g}: "
            f"{best.replace('_', ' ')} {float(facts[best]):.8g}, proven by a KKT gap of "
            f"{facts['gap']:.1e}. Left: the {(shares > 0).sum():,} of {len(shares):,} points "
            f"that it uses. Right: {self.plot(result, axes[1])}"
        )

    def listing(self, result: Result) -> Listing:
        caption = "The heaviest rows of the most diverse distribution:"
        return heaviest(result, "probability", caption)

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        at_cutoff = result.arguments["scale"] is None
        yield [
            *describe_input(report),
            ("scale (the cutoff)" if at_cutoff else "scale", report["scale"]),
            ("maximum diversity", report["diversity"]),
            *([] if report["scale"] else [("quadratic entropy", report["quadratic_entropy"])]),
            ("support", f"{report['support']:,} of {report['n']:,} rows"),
            *describe_solve(report, proof="gap"),
        ]

    def remarks(self, result: Result) -> Iterator[str]:
        if result.arguments["scale"] is None:
            yield (
                "This diversity does not compare across data sets, because each has its own "
                "cutoff. To compare them, give each the same --scale."
            )


MAX_DIVERSITY = MaxDiversity()
