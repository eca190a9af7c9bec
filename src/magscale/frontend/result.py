"""An answer beside the data that it is about, which is what figures and listings are made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from magscale.arrays import Floats, Indices
from magscale.frontend.answer import Answer
from magscale.present.points import Points

if TYPE_CHECKING:
    from magscale.io import Dataset


@dataclass(frozen=True)
class Result:
    """The values of the `datasets` are those that were measured, which may be `standardized`.

    `subject` is the place of the one whose rows the answer is about.
    """

    answer: Answer
    datasets: Sequence["Dataset"]
    subject: int
    arguments: Mapping[str, Any]
    metric: str
    standardized: bool

    @property
    def facts(self) -> dict[str, Any]:
        return self.answer.facts

    def table(self) -> Any:
        return self.answer.table(self.datasets[self.subject])

    def points(self, at: int = 0) -> Points | None:
        """A data set as it is drawn, with the first one's names for the columns."""
        dataset = replace(self.datasets[0], values=self.datasets[at].values)
        return Points.of_dataset(dataset, self.metric, self.standardized)


@dataclass(frozen=True)
class Listing:
    """Some kept rows of a data set, with a value of the name `column` for each.

    `key` names them in the command's JSON.
    """

    key: str
    caption: str
    column: str
    rows: Indices
    values: Floats

    def entries(self, dataset: "Dataset", most: int | None = None) -> list[dict[str, Any]]:
        """For the first rows, their numbers in the file, their values and their labels."""
        from magscale.io.reading.table import as_text  # Arrow, which a worker must not load

        rows = np.flatnonzero(dataset.kept)[self.rows[:most]]
        labels = {
            name: as_text(each.take(rows)).to_pylist() for name, each in dataset.labels.items()
        }
        return [
            {
                "row": int(row),
                self.column: float(self.values[at]),
                "labels": {name: texts[at] for name, texts in labels.items()},
            }
            for at, row in enumerate(rows)
        ]


def heaviest(result: Result, column: str, caption: str) -> Listing:
    """The ten rows that have the largest positive values in a column of the answer."""
    values = result.answer.by_point[column]
    rows = np.argsort(-values, kind="stable")[:10]
    rows = rows[values[rows] > 0] if values.max() > 0 else rows
    return Listing("heaviest", caption, column, rows, values[rows])
