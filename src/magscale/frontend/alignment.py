"""Common columns for several data sets. A file of indexed entries omits its empty ones."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from scipy.sparse import csr_array

from magscale.errors import InputError
from magscale.messages import compose

if TYPE_CHECKING:
    from magscale.frontend.named_data import NamedData
    from magscale.io import Dataset

Data = TypeVar("Data", "Dataset", "NamedData")
Padding = Sequence[tuple[int, int]]
"""For each data set, how many empty columns go before its own, and how many after."""


def padding_of(datasets: Sequence["Dataset"]) -> Padding | None:
    """What puts each index in one column for all. None if it is, or if they are other files."""
    firsts = [each.first_index for each in datasets if each.first_index is not None]
    if len(firsts) < len(datasets) or datasets[0].options.precomputed:
        return None
    if len(set(firsts)) > 1 and any(map(_has_chosen_positions, datasets)):
        text = (
            "The least index is 0 in {} and not in {}, so a position in {columns}, {exclude}, "
            "{id} or {abundance} would mean another column in each. Add the pair 0:0 to the "
            "first row of {}."
        )
        with_zero, without = (datasets[firsts.index(first)].name for first in (0, 1))
        raise InputError(compose(text, with_zero, without, without), kind="columns")
    ends = [first + each.values.shape[1] for first, each in zip(firsts, datasets, strict=True)]
    padding = [(a - min(firsts), max(ends) - b) for a, b in zip(firsts, ends, strict=True)]
    return padding if any(map(any, padding)) else None


def aligned(
    datasets: Sequence[Data], padding: Padding | None = None, columns: Sequence[int] | None = None
) -> list[Data]:
    """The data sets with their `padding`, or with only these `columns` of the last."""
    if padding is not None:
        return _padded(datasets, padding)
    if columns is None:
        return list(datasets)
    *known, new = datasets
    return [*known, replace(new, values=new.values[:, columns])]


def _padded(datasets: Sequence[Data], padding: Padding) -> list[Data]:
    widened = []
    for data, (before, after) in zip(datasets, padding, strict=True):
        rows = csr_array(data.values)
        shape = rows.shape[0], before + rows.shape[1] + after
        values = csr_array((rows.data, rows.indices + before, rows.indptr), shape=shape)
        widened.append(replace(data, values=values))
    return widened


def _has_chosen_positions(dataset: "Dataset") -> bool:
    options = dataset.options
    entries = (*options.columns, *options.exclude, *options.id, options.abundance)
    return any(re.search("[0-9]", str(entry)) for entry in entries)
