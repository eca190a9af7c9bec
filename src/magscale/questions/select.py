"""A diverse subset of the rows."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import magscale
from magscale.frontend.answer import Answer, Columns
from magscale.frontend.named_data import NamedData
from magscale.frontend.parameters import COUNT, ROWS, SCALE, TEXTS, Parameter
from magscale.frontend.question import Arguments, Cost, Output, Question, Shapes
from magscale.frontend.result import Listing, Result
from magscale.frontend.summary import Block, Report, describe_input, describe_solve
from magscale.present.points import draw_subset
from magscale.present.style import Axes
from magscale.present.values import draw_histogram

if TYPE_CHECKING:
    from magscale.io import Dataset


class Select(Question):
    key = command = "select"
    about = "Choose k rows that are diverse together: a subset of large magnitude."
    parameters = (
        Parameter("k", COUNT, "How many rows to choose, kept ones included.", required=True),
        Parameter(
            "scale",
            SCALE,
            "The scale. A small one favours the boundary, and a large one an even spacing. "
            "By default it suits k and the data.",
        ),
        Parameter("keep", TEXTS, "Labels of rows that the subset must hold."),
        Parameter("keep_rows", ROWS, "Such rows by number, from 0 and without the header."),
    )
    shorthand = "k"
    outputs = (Output("output", "select", "Save the choice as .parquet, .csv or .npy."),)
    table_shape = "subset"
    panels = 2

    def by_position(self, arguments: Arguments, datasets: Sequence["Dataset"]) -> Arguments:
        from magscale.frontend.matching import rows_to_keep  # loads Arrow

        given = dict(arguments)
        labels, rows = given.pop("keep", ()), given.pop("keep_rows", ())
        return given | {"keep": rows_to_keep(datasets[0], labels, rows)}

    def answer(
        self, data: NamedData, k: int, scale: float | None = None, keep: Sequence[int] = ()
    ) -> Answer:
        chosen = data.ask(magscale.select, k, scale, keep)
        facts = {
            "k": k,
            "kept": len(keep),
            "scale": chosen.scale,
            "default_scale": scale is None,
            "magnitude": chosen.magnitude,
            "residual": chosen.residual,
        }
        subset: Columns = {"row": chosen.rows, "weight": chosen.weights}
        return Answer(facts, subset=subset, stats=chosen.stats)

    def cost(self, arguments: Arguments, shapes: Shapes) -> Cost:
        rows, columns = shapes[0]
        k = min(arguments["k"], rows)
        # The factor's work grows with k, but not with the columns, as that of a search does.
        return Cost(10 + k / (50 + columns), partners=k, extra_bytes=8 * k * (rows + 6 * k))

    def plot(self, result: Result, ax: Axes) -> str:
        subset, kept = result.answer.subset, result.facts["kept"]
        return draw_subset(ax, result.points(), subset["row"], subset["weight"], kept)

    def figure(self, result: Result, axes: Sequence[Axes]) -> str:
        facts, rows = result.facts, result.datasets[0].kept.sum()
        draw_histogram(axes[0], result.answer.subset["weight"], "weight in the subset")
        return (
            f"A diverse subset of {facts['k']:,} of the {rows:,} rows, at "
            f"{'the default scale, ' if facts['default_scale'] else 'scale '}{facts['scale']:.6g}: "
            f"magnitude {facts['magnitude']:.8g}, residual {facts['residual']:.1e}. Left: the "
            "subset's weights, which are lower where its points are closer. "
            f"Right: {self.plot(result, axes[1])}"
        )

    def listing(self, result: Result) -> Listing:
        subset = result.answer.subset
        return Listing("chosen", "The chosen rows:", "weight", subset["row"], subset["weight"])

    def summary(self, result: Result, report: Report) -> Iterator[Block]:
        kept = f", of which {report['kept']:,} kept" if report["kept"] else ""
        yield [
            *describe_input(report),
            ("chosen", f"{report['k']:,}{kept}"),
            ("scale (the default)" if report["default_scale"] else "scale", report["scale"]),
            ("magnitude", report["magnitude"]),
            *describe_solve(report),
        ]


SELECT = Select()
