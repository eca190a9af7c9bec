"""A job's data sets, and the library's messages about them in the terms of their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from magscale.arrays import Indices
from magscale.errors import MagscaleError, message_of
from magscale.frontend.standardizing import Standardization
from magscale.io import Dataset, Provenance
from magscale.messages import Message
from magscale.pipeline.run.datasets import with_places_in_its_file
from magscale.present.wording import about_the_file, as_key


@dataclass(frozen=True, eq=False)
class StoredData:
    """`points` is the file that a worker reads. It has only the `rows`, if there are any."""

    dataset: Dataset
    origin: Provenance
    points: Path
    rows: Indices | None = None

    @property
    def name(self) -> str:
        """Its name in the configuration."""
        return str(self.origin.summary["dataset"])

    @property
    def n(self) -> int:
        return int(self.origin.summary["n"])

    def spelled(self, message: Message) -> str:
        dataset = self.dataset
        if message.positions:
            dataset = with_places_in_its_file(dataset, self.origin)
        if (rows := self.rows) is not None:
            locate = dataset.locate
            dataset = replace(dataset, locate=lambda row, column: locate(rows[row], column))
        return about_the_file(message, dataset).spelled(as_key)


def as_measured(
    dataset: Dataset, options: Mapping[str, Any], known: Dataset | None = None
) -> Dataset:
    """The data set as a job with these `options` measures it, for code that is not the library.

    New points take the transform of the `known` ones.
    """
    if not options.get("standardize"):
        return dataset
    transform = Standardization.fitted_to([(known or dataset).values])
    return replace(dataset, values=transform.apply(dataset.values, options.get("merge")))


def reason(error: MagscaleError, data: Sequence[StoredData]) -> str:
    """Why a job has no answer."""
    for each in data:
        if each.name == error.dataset:
            prefix = f"In data set {each.name!r}: " if len(data) > 1 else ""
            return prefix + each.spelled(message_of(error))
    return message_of(error).spelled(as_key)


def warning(data: Sequence[StoredData], at: int | None, message: Message) -> str:
    """One of an answer's `warnings`, as it is stored."""
    if at is None:
        return message.spelled(as_key)
    return f"{data[at].name}: " * (len(data) > 1) + data[at].spelled(message)
