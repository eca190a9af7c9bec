"""What a question gives a front end to print and store."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from magscale.api.results import Stats, Step
from magscale.frontend.named_data import NamedData
from magscale.messages import Message

if TYPE_CHECKING:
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
        parts: the answer for each data set if the question was about several, or of each solver.
        measured: the data sets as they were measured, which is after any standardizing.
        warnings: each with the place of the data set that it is about, or None if about all.
    """

    facts: dict[str, Any]
    by_point: Columns = field(default_factory=dict)
    curve: Columns = field(default_factory=dict)
    trace: Columns = field(default_factory=dict)
    stats: Stats | None = None
    parts: tuple["Answer", ...] = ()
    subset: Columns = field(default_factory=dict)
    measured: tuple[NamedData, ...] = ()
    warnings: list[tuple[int | None, Message]] = field(default_factory=list)

    def table(self, dataset: "Dataset") -> Any:
        """The main table: `by_point` or `subset` beside the labels of `dataset`, or the curve."""
        if not self.subset:
            return dataset.result_table(self.by_point) if self.by_point else self.curve
        # A stored subset's `row` counts every row of the input, the dropped ones too.
        rows = np.flatnonzero(dataset.kept)[self.subset["row"]]
        blanks = dict.fromkeys(self.subset, np.zeros(int(dataset.kept.sum())))
        table = dataset.result_table(blanks).take(rows)
        labels = {name: table[name] for name in table.column_names if name != "dropped"}
        return labels | self.subset | {"row": rows}

    @classmethod
    def stored(cls, facts: dict[str, Any], table: Any, shape: str, dataset: "Dataset") -> Self:
        """The answer whose `table` that is. `shape` names the attribute that it was made of."""
        # Labels can be many, and the data set has them.
        names = [each.name for each in table.schema if shape == "curve" or each.type == "double"]
        columns = {name: table[name].to_numpy() for name in names}
        if shape == "by_point":
            columns = {name: column[dataset.kept] for name, column in columns.items()}
        elif shape == "subset":
            columns["row"] = (np.cumsum(dataset.kept) - 1)[table["row"].to_numpy()]
        tables: dict[str, Any] = {shape: columns}
        return cls(facts, **tables)


def trace_columns(steps: Sequence[Step]) -> Columns:
    return {
        part.name: np.array([getattr(step, part.name) for step in steps], dtype=np.float64)
        for part in fields(Step)
    }
