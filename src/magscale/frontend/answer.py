"""What a question gives a front end to print and store."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from magscale.api.results import Stats, Step

if TYPE_CHECKING:
    from magscale.frontend.named_data import NamedData
    from magscale.io import Dataset

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Answer:
    """`facts` that JSON can hold, and tables as named columns.

    Attributes:
        by_point: a row for each kept row of the input.
        curve: a row for each scale or order.
        subset: a row for each chosen row, whose `row` is its position among the kept rows.
        trace: a row for each step of a search.
        stats: None if nothing was solved.
        parts: the answer for each data set, if the question was about several.
        measured: the data sets as they were measured, which is after any standardizing.
    """

    facts: dict[str, Any]
    by_point: Columns = field(default_factory=dict)
    curve: Columns = field(default_factory=dict)
    trace: Columns = field(default_factory=dict)
    stats: Stats | None = None
    parts: tuple["Answer", ...] = ()
    subset: Columns = field(default_factory=dict)
    measured: tuple["NamedData", ...] = ()

    def table(self, dataset: "Dataset") -> Any:
        """The main table: `by_point` or `subset` beside the labels of `dataset`, or the curve."""
        if self.subset:
            return self._subset_table(dataset)
        return dataset.result_table(self.by_point) if self.by_point else self.curve

    def _subset_table(self, dataset: "Dataset") -> Any:
        """Its `row` counts every row of the input, the dropped ones too."""
        rows = np.flatnonzero(dataset.kept)[self.subset["row"]]
        blanks = dict.fromkeys(self.subset, np.zeros(int(dataset.kept.sum())))
        table = dataset.result_table(blanks).take(rows)
        labels = {name: table[name] for name in table.column_names if name != "dropped"}
        return labels | self.subset | {"row": rows}


def trace_columns(steps: Sequence[Step]) -> Columns:
    return {
        part.name: np.array([getattr(step, part.name) for step in steps], dtype=np.float64)
        for part in fields(Step)
    }


def stacked_curves(names: Sequence[str], answers: Sequence[Answer]) -> Columns:
    """Magnitude functions as one table, with a row for each data set and scale."""
    curves = [answer.curve for answer in answers]
    return {
        "dataset": np.repeat(names, [len(curve["scale"]) for curve in curves]),
        **{
            column: np.concatenate([curve[column] for curve in curves])
            for column in ("scale", "magnitude", "residual", "spread", "deviation")
            if column in curves[0]
        },
    }
