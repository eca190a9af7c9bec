"""The diversity of several communities of the same points, and of the whole that they make."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import magscale
from magscale.algorithms.partition import MEASURES
from magscale.api.results.communities import measure_columns
from magscale.frontend.answer import Answer
from magscale.frontend.count_layout import CountLayout
from magscale.frontend.named_data import NamedData
from magscale.frontend.question import FILE, Arguments, Cost, Input, Output, Question, Shapes
from magscale.frontend.result import Result
from magscale.frontend.summary import Block, Report, describe_input
from magscale.present.profiles import draw_profiles
from magscale.present.style import Axes
from magscale.present.text import counted, shortened
from magscale.questions.diversity import DIVERSITY

if TYPE_CHECKING:
    from magscale.io import Dataset

COMMUNITIES_LISTED = 20
_MEASURES_DRAWN = ("normalized_alpha", "normalized_rho", "gamma")
# The table, its copy in the points' order, their logs and a pass's vectors.
_BYTES_PER_COUNT = 96


class Communities(Question):
    # Users ask for it as for one diversity, with more counts.
    key, command, about = DIVERSITY.key, DIVERSITY.command, DIVERSITY.about
    inputs = FILE, Input("counts", "The counts of each point in each community.", "counts")
    parameters = DIVERSITY.parameters
    outputs = (Output("output", "communities", "Save the communities' measures."),)
    table_shape = "curve"
    series = DIVERSITY.series
    panels = len(_MEASURES_DRAWN)

    def by_position(self, arguments: Arguments, datasets: Sequence["Dataset"]) -> Arguments:
        from magscale.frontend.count_matching import match_counts  # loads Arrow

        return {**arguments, "layout": asdict(match_counts(*datasets))}

    def answer(
        self,
        points: NamedData,
        table: NamedData,
        scale: float,
        orders: ArrayLike,
        layout: Mapping[str, Any],
    ) -> Answer:
        counts = CountLayout(**layout)
        found = points.ask(magscale.metacommunity, counts.arrange(table.values), scale, orders)
        facts = {
            "scale": scale,
            "names": counts.names,
            "transposed": counts.transposed,
            "matched_by": counts.matched_by,
        }
        curve = measure_columns(found)
        curve["community"] = np.repeat(["", *counts.names], len(found.orders))
        return Answer(facts, curve=curve)

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        counts = shapes[1][0] * shapes[1][1]
        return Cost(0.5 + counts / shapes[0][0] / 25, extra_bytes=_BYTES_PER_COUNT * counts)

    def plot(self, result: Result, ax: Axes) -> str:
        draw_profiles({_MEASURES_DRAWN[0]: ax}, result.answer.curve, result.facts["names"])
        return "each one's effective number of points."

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        names, counts = result.facts["names"], result.datasets[1]
        draw_profiles(dict(zip(_MEASURES_DRAWN, axes, strict=True)), result.answer.curve, names)
        caption = (
            f"Diversity profiles of the {counted(len(names), 'community', 'communities')} in "
            f"{counts.name}, at scale {result.facts['scale']:.6g}. Left: each one's effective "
            "number of points. Middle: how well it represents the whole, which is 1 if it is just "
            "like the whole. Right: its contribution to the diversity of the whole, for each "
            "individual. Rare points count for less as the order grows."
        )
        return " ".join([caption, *map(str, counts.warnings)])

    def report(self, result: Result, reports: Sequence[Report]) -> Report:
        (points, table), curve = reports, result.answer.curve
        count = len(curve["order"]) // (1 + len(points["names"]))
        return points | {
            "orders": curve["order"][:count],
            "shares": curve["share"][count::count],
            "overall": {name: curve[name][:count] for name in MEASURES},
            "communities": {name: curve[name][count:].reshape(-1, count).T for name in MEASURES},
            "counts": {key: table[key] for key in ("input", "input_sha256", "notes", "warnings")},
        }

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        curve, names, count = result.answer.curve, report["names"], len(report["orders"])
        side = "row" if report["transposed"] else "column"
        yield [
            *describe_input(report),
            ("counts", f"{report['counts']['input']}, matched by {report['matched_by']}"),
            ("communities", f"{len(names):,}, a {side} for each"),
            ("scale", report["scale"]),
        ]
        listed = [
            [
                "(overall)" if at < count else shortened(curve["community"][at]),
                *(f"{curve[name][at]:.6g}" for name in ("order", *MEASURES)),
            ]
            for at in range(count * (1 + min(len(names), COMMUNITIES_LISTED)))
        ]
        yield [["community", "order", *MEASURES], *listed]
        if (more := len(names) - COMMUNITIES_LISTED) > 0:
            yield f"and {more:,} more, which -o and --json give"


COMMUNITIES = Communities()
