"""A table of counts, with a row for each row of the data and a column for each community."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from magscale.api.checks.counts import check_counts, in_row_order
from magscale.api.checks.labels import Labels, labels_of
from magscale.api.space import column_names
from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.checks.containers import matrix_of
from magscale.messages import DATA

_TRANSPOSE = "It seems to have a row for each community: pass counts.T."


@dataclass(frozen=True, eq=False)
class CountTable:
    """`values` are in the order of the data's rows."""

    values: Floats | csc_array
    names: tuple[Hashable, ...]

    def by_point(self, point_of_row: Indices) -> list[tuple[Indices, Floats]]:
        """Each community's increasing points, and the logs of its counts there. Copies add up."""
        communities = []
        for rows, counts in self._columns(np.argsort(point_of_row)):
            points, logs = point_of_row[rows], np.log(counts)
            if not (firsts := np.diff(points, prepend=-1) > 0).all():
                points, logs = points[firsts], np.logaddexp.reduceat(logs, np.flatnonzero(firsts))
            communities.append((points, logs))
        return communities

    def _columns(self, order: Indices) -> Iterator[tuple[Indices, Floats]]:
        """The rows of each column that are not 0, in that order, and their counts."""
        if isinstance(self.values, np.ndarray):
            for column in self.values.T:
                counts = np.ascontiguousarray(column)[order]
                filled = counts != 0
                yield order[filled], counts[filled]
            return
        ordered = csc_array(self.values[order])
        ordered.sort_indices()
        ordered.eliminate_zeros()
        for start, end in pairwise(ordered.indptr):
            yield order[ordered.indices[start:end]], ordered.data[start:end]


def as_count_table(counts: Any, labels: Labels | None, rows: int) -> CountTable:
    """Match `counts` to the `rows` of the data, by their `labels` if both sides have some."""
    if counts is None:
        raise InputError("counts must be a table with a column for each community, not None.")
    names = column_names(counts)
    _refuse_transposed(counts, labels, rows)
    matched = in_row_order(counts, labels, rows, "counts")
    if matched is counts and (own := labels_of(counts)) is not None:
        labels = own
    matched = matrix_of(matched, "counts")
    values: Any = matched if issparse(matched) else as_floats(matched, "counts")
    shape = values.shape
    if values.ndim == 1:
        values = values.reshape((-1, 1))
        names = None if (name := getattr(counts, "name", None)) is None else (name,)
    if values.ndim != 2 or values.shape[0] != rows or not values.shape[1]:
        advice = f" {_TRANSPOSE}" if len(shape) == 2 and shape[1] == rows and shape[0] else ""
        wanted = f"counts must have a row for each of the {rows:,} rows of "
        fault = f", and a column for each community, not shape {shape}.{advice}"
        raise InputError([wanted, DATA, fault], kind="shape")
    if names is None or len(names) != values.shape[1]:  # a column of vectors has one name for many
        names = tuple(range(values.shape[1]))
    values = _compressed(values) if issparse(values) else values
    check_counts(values, names, labels)
    return CountTable(values, names)


def _refuse_transposed(counts: Any, labels: Labels | None, rows: int) -> None:
    names, own = column_names(counts), labels_of(counts)
    if labels is not None and names is not None and len(names) == rows:
        wanted = set(labels)
        if set(names) == wanted != set(range(rows)) and (own is None or set(own) != wanted):
            fault = "The columns of counts are the labels of "
            raise InputError([fault, DATA, f". {_TRANSPOSE}"], kind="labels")


def _compressed(counts: Any) -> csc_array:
    if counts.dtype.kind not in "biuf":
        raise InputError(
            f"counts must hold real numbers, not values of type {counts.dtype}.",
            kind="not a number",
        )
    table = csc_array(counts.astype(np.float64))  # first, since repeated entries add up
    table.sum_duplicates()
    return table
