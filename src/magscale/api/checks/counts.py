"""Counts for the rows of the data: how they are matched to the rows, and what they must be."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, diags_array, issparse

from magscale.api.checks.labels import Labels, labels_of, listed
from magscale.arrays import Floats
from magscale.errors import InputError, message_of, warn
from magscale.geometry.checks.arrays import as_floats
from magscale.geometry.checks.containers import matrix_of
from magscale.messages import DATA, Part, Parts, Position

_BY_POSITION = " To match by position, pass the counts as a list."


def match_by_label(
    labels: Sequence[Hashable],
    given: Sequence[Hashable],
    name: str,
    data: Part = DATA,
    used: Iterable[Hashable] | None = None,
) -> list[int]:
    """For each of the rows' `labels`, its place among the labels `given` with the counts, or -1.

    Messages call the counts `name` and the rows `data`. A row without a count is warned of, if its
    label is among those `used`, which by default all are.
    """
    if labels == given:
        return list(range(len(given)))
    rows_with, place_of = Counter(labels), {label: place for place, label in enumerate(given)}
    if unknown := [label for label in place_of if label not in rows_with]:
        way_out = " has no such row. Correct the label, or leave those counts out."
        fault = f"{name} has counts for {listed(unknown)}, but "
        raise InputError([fault, data, way_out], kind="labels")
    for owner, times in (name, Counter(given)), (data, rows_with):
        if repeated := [label for label in place_of if times[label] > 1]:
            fault = (
                f" repeats the label {listed(repeated)}, so counts cannot be matched. "
                "Give each row a label of its own."
            )
            raise InputError([owner, fault], kind="labels")
    if missing := [label for label in (labels if used is None else used) if label not in place_of]:
        warn(f"{name} has no counts for {listed(missing)}. They count as 0.", "missing counts")
    return [place_of.get(label, -1) for label in labels]


def rows_at(counts: Any, places: Sequence[int]) -> Any:
    """The rows of a dense or sparse array at these places, with zeros for -1."""
    rows = np.array(places)
    if rows.min() >= 0:
        return counts[rows]
    if isinstance(counts, np.ndarray):
        return np.concatenate([counts, np.zeros((1, *counts.shape[1:]))])[rows]
    return diags_array(1.0 * (rows >= 0)) @ counts[rows]


def check_counts(
    counts: Any, communities: Sequence[Hashable] | None = None, labels: Labels | None = None
) -> None:
    """Refuse a count that is negative or not finite, and an empty or repeated community.

    `counts` is dense or sparse, with a column for each of `communities`. Without those it is flat.
    """
    if repeated := [name for name, times in Counter(communities).items() if times > 1]:
        raise InputError(
            f"There are several communities named {listed(repeated)}. Rename them, or add them up.",
            kind="columns",
        )
    table = counts[:, None] if communities is None else counts
    if not (table.min() >= 0 and table.max() < np.inf):
        cells = coo_array(table)
        first = np.argmin(np.isfinite(cells.data) & (cells.data >= 0))
        row, column = int(cells.row[first]), int(cells.col[first])
        whose = "" if labels is None else f" of {list(labels)[row]!r:.40}"
        whose += "" if communities is None else f" in the community {communities[column]!r:.40}"
        fault: Parts = [
            f"The count{whose} is {cells.data[first]} in ",
            Position(row, None if communities is None else column),
            ". Give finite counts of 0 or more.",
        ]
        raise InputError(fault, kind="not a count")
    if empty := np.flatnonzero((table > 0).sum(axis=0) == 0).tolist():
        raise InputError(
            "The count is 0 in every row. Give at least one row a positive count."
            if communities is None
            else f"The community {listed([communities[at] for at in empty])} is empty, so it has "
            "no diversity. Leave it out.",
            kind="not a count",
        )


def in_row_order(counts: Any, labels: Labels | None, rows: int, name: str) -> Any:
    """A dict, Series or DataFrame of counts as an array in the order of the rows.

    Counts that go by position are returned as they are. Messages call them `name`.
    """
    index = labels_of(counts)
    if index is None and (issparse(counts) or not hasattr(counts, "keys")):
        return counts
    if index is not None and (labels is None or _are_equal(index, labels)):
        return counts
    given = list(counts.keys() if index is None else index)
    numbers: list[Hashable] = list(range(rows))
    wanted = numbers if labels is None else list(labels)
    if index is not None and set(given) != set(wanted) and numbers in (given, wanted):
        return counts  # one side has only the numbers that pandas gives to rows without labels
    if labels is None and set(given).isdisjoint(numbers):
        fault = f" has no labels to match the keys of {name} with. Pass a DataFrame with an index."
        raise InputError([DATA, fault, _BY_POSITION], kind="labels")
    try:
        places = match_by_label(wanted, given, name)
    except InputError as error:  # a way out that files do not have
        raise InputError([*message_of(error).parts, _BY_POSITION], kind=error.kind) from None
    values: Any = [counts[label] for label in given] if index is None else matrix_of(counts, name)
    return rows_at(values.tocsr() if hasattr(values, "tocsr") else as_floats(values, name), places)


def _are_equal(one: Any, other: Labels) -> bool:
    # An index compares quickly, and takes two missing labels as equal.
    return (hasattr(one, "equals") and one.equals(other)) or list(one) == list(other)


def as_distribution(p: ArrayLike | None, rows: int) -> Floats:
    """Counts or shares, one for each row, scaled to sum to 1. None stands for equal shares."""
    counts = np.ones(rows) if p is None else as_floats(p, "p")
    if counts.shape != (rows,):
        wanted = f"p must have one entry for each of the {rows:,} rows of "
        raise InputError([wanted, DATA, f", not shape {counts.shape}."])
    check_counts(counts)
    shares: Floats = counts / counts.max()  # the sum cannot overflow
    return shares / float(shares.sum())
