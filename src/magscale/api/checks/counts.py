"""A table of counts, with a row for each row of the data and a column for each community."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from magscale.api.checks.labels import Labels, in_row_order, labels_of
from magscale.api.space import column_names
from magscale.arrays import Floats, Indices
from magscale.errors import InputError
from magscale.geometry.checks.arrays import as_floats
from magscale.messages import Position

_TRANSPOSE = "It seems to have a row for each community: pass counts.T."


@dataclass(frozen=True, eq=False)
class CountTable:
    """`values` are in the order of the data's rows, which `labels` names if anything does."""

    values: Floats | csc_array
    names: tuple[Hashable, ...]
    labels: Labels | None

    def by_point(self, point_of_row: Indices) -> list[tuple[Indices, Floats]]:
        """Each community's increasing points, and the logs of its counts there. Copies add up."""
        communities = []
        for column, (rows, counts) in enumerate(self._columns(np.argsort(point_of_row))):
            self._check(column, rows, counts)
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
        ordered.sum_duplicates()
        ordered.eliminate_zeros()
        for start, end in pairwise(ordered.indptr):
            yield order[ordered.indices[start:end]], ordered.data[start:end]

    def _check(self, column: int, rows: Indices, counts: Floats) -> None:
        community = f"{self.names[column]!r:.40}"
        if not len(rows):
            raise InputError(
                f"The community {community} is empty, so it has no diversity. "
                "Drop that column of counts.",
                kind="not a count",
            )
        if counts.min() > 0 and counts.max() < np.inf:
            return
        faults = np.flatnonzero(~(np.isfinite(counts) & (counts > 0)))
        first = faults[rows[faults].argmin()]
        row = int(rows[first])
        label = "" if self.labels is None else f" of {list(self.labels)[row]!r:.40}"
        raise InputError(
            [
                f"The count{label} in the community {community} is {counts[first]} (",
                Position(row, column),
                "). Pass finite counts of 0 or more.",
            ],
            kind="not a count",
        )


def as_count_table(counts: Any, labels: Labels | None, rows: int) -> CountTable:
    """Match `counts` to the `rows` of the data, by their `labels` if both sides have some."""
    if counts is None:
        raise InputError("counts must be a table with a column for each community, not None.")
    names = column_names(counts)
    if not issparse(counts):
        counts = _matched(counts, labels, rows)
    values: Any = counts if issparse(counts) else as_floats(counts, "counts")
    shape = values.shape
    if values.ndim == 1:
        values = values.reshape((-1, 1))
        names = None if (name := getattr(counts, "name", None)) is None else (name,)
    if values.ndim != 2 or values.shape[0] != rows or not values.shape[1]:
        advice = f" {_TRANSPOSE}" if len(shape) == 2 and shape[1] == rows and shape[0] else ""
        raise InputError(
            f"counts must have a row for each of the {rows:,} rows of X, and a column for each "
            f"community, not shape {shape}.{advice}",
            kind="shape",
        )
    if names is None or len(names) != values.shape[1]:  # a column of vectors has one name for many
        names = tuple(range(values.shape[1]))
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"counts has two communities named {repeated[0]!r:.40}. Rename one, or add them up.",
            kind="columns",
        )
    own = labels_of(counts)
    values = _compressed(values) if issparse(values) else values
    return CountTable(values, names, labels if own is None else own)


def _matched(counts: Any, labels: Labels | None, rows: int) -> Any:
    names, own = column_names(counts), labels_of(counts)
    if labels is not None and names is not None and len(names) == rows:
        wanted = set(labels)
        if set(names) == wanted != set(range(rows)) and (own is None or set(own) != wanted):
            raise InputError(
                f"The columns of counts are the labels of X. {_TRANSPOSE}", kind="labels"
            )
    return in_row_order(counts, labels, rows, "counts")


def _compressed(counts: Any) -> csc_array:
    if counts.dtype.kind not in "biuf":
        raise InputError(
            f"counts must hold real numbers, not values of type {counts.dtype}.",
            kind="not a number",
        )
    return csc_array(counts.astype(np.float64))  # first, since repeated entries add up
