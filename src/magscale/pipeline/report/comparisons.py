"""Which data set is more diverse, as the summary and the report say it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from magscale import Comparison, MagnitudeFunction, Stats
from magscale.frontend.answer import Answer, Columns
from magscale.frontend.result import Result
from magscale.io import read_provenance, read_result
from magscale.pipeline.report.outcome import Outcome, answered
from magscale.pipeline.run.default_comparison import MOST_DATASETS
from magscale.questions import COMPARE

OWN_CUTOFFS = (
    "Each data set has its own cutoff, and magnitudes at different scales do not compare. The "
    "magnitudes below therefore do not say which data set is more diverse."
)
_MOST_NAMED = 5


@dataclass(frozen=True)
class Compared:
    """Data sets on one grid: their rows of comparison.parquet, and the facts stored with them."""

    curve: Columns
    facts: dict[str, Any]

    @property
    def result(self) -> Result:
        """Its figure needs none of the data."""
        return Result(Answer(self.facts, curve=self.curve), (), 0, {}, "", False)

    @property
    def basis(self) -> str:
        """A sentence on what was compared."""
        if sampling := self.facts["sampling"]:
            return (
                f"The data sets are compared on one grid of scales, at {sampling['sample_size']:,} "
                f"rows each. For one with more rows, the curve is the mean of "
                f"{sampling['repeats']} random subsamples (seed {sampling['seed']})."
            )
        return "The data sets are compared on one grid of scales, with all their rows."


def comparisons(outcome: Outcome) -> tuple[list[Compared], list[str]]:
    """The run's comparisons, and notes on the data sets that are in none."""
    found: list[Compared] = []
    notes: list[str] = []
    for job in outcome.jobs:
        if job.is_answered and job.question is COMPARE:
            table, origin = read_result(job.row["file"])
            notes += origin.summary.get("notes", ())
            for facts in origin.summary.get("comparisons", [origin.summary]):
                rows = table.filter(pc.is_in(table["dataset"], pa.array(facts["names"])))
                curve = {name: rows[name].to_numpy() for name in rows.column_names}
                found.append(_with_verdict(Compared(curve, dict(facts))))
    return found, [*notes, *_left_out(outcome, found)]


def has_several_cutoffs(outcome: Outcome) -> bool:
    """Whether magnitudes at the cutoffs of different data sets stand side by side."""
    return len({job["dataset"] for job in answered(outcome.cutoffs)}) > 1


def _left_out(outcome: Outcome, found: Sequence[Compared]) -> list[str]:
    """A note for a user who may not know of the key `compare`."""
    settings = outcome.settings
    if any(COMPARE.key in each for each in (settings, *settings.get("datasets", ()))):
        return []
    files = [points for job in outcome.jobs for points in job.inputs("points")]
    own = [read_provenance(points).summary["dataset"] for points in dict.fromkeys(files)]
    compared = {name for each in found for name in each.facts["names"]}
    names = [repr(name) for name in own if name not in compared]
    if len(own) < 2 or not names:
        return []
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return [
        f"Not compared with any other data set: {', '.join(names[:_MOST_NAMED])}{more}. A run "
        "compares those that have the same metric, columns and kind of source, if there are at "
        f"most {MOST_DATASETS}. To choose for yourself, set `compare: true` on two or more."
    ]


def _with_verdict(compared: Compared) -> Compared:
    """Earlier releases made no test, and their finished jobs are not run again.

    Their verdicts may name a false winner, so they are worded anew from the stored curves.
    """
    facts = compared.facts
    if "winner" in facts:
        return compared
    if "sizes" in facts:
        sizes, dimensions = facts["sizes"], [None] * len(facts["names"])
    else:
        about = [read_provenance(Path(points)).summary for points in facts["points_files"]]
        sizes, dimensions = ([each[key] for each in about] for key in ("n", "dimension"))
    sampling = facts.get("sampling")
    rows = [sampling["sample_size"]] * len(sizes) if sampling else sizes
    names = "scale", "magnitude", "residual"
    columns = (compared.curve[name].reshape(len(sizes), -1) for name in names)
    functions = tuple(
        MagnitudeFunction(scales, magnitudes, residuals, None, None, _stats_of(n, dimension))
        for n, dimension, scales, magnitudes, residuals in zip(
            rows, dimensions, *columns, strict=True
        )
    )
    verdict = Comparison(tuple(facts["names"]), functions).verdict
    verdict += " To compare again, run the workflow once with `--forcerun compare_datasets`."
    added = {"verdict": verdict, "winner": None, "sizes": sizes, "sampling": sampling}
    return Compared(compared.curve, {**facts, **added})


def _stats_of(n: int, dimension: int | None) -> Stats:
    """A verdict reads only the numbers of rows and columns."""
    return Stats("", n, n, dimension, 0, 0.0, 0, 0, ())
