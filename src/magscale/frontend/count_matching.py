"""Which way round a table of counts lies, and which of its lines belongs to each point."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from magscale.errors import InputError
from magscale.frontend.count_layout import CountLayout
from magscale.io import Dataset
from magscale.io.reading.source import listing, quoted
from magscale.io.reading.table import as_text
from magscale.messages import compose

Names = list[str]


@dataclass(frozen=True)
class _Table:
    """The names along both sides of a table of counts. `columns` are those that hold counts."""

    header: Names | None
    labels: list[Names]
    columns: list[int]
    height: int

    def lines(self, transposed: bool) -> list[int]:
        """The places in the values of what stands for points."""
        return self.columns if transposed else list(range(self.height))


def match_counts(points: Dataset, counts: Dataset) -> CountLayout:
    """Match by name if both files have names, and otherwise by position. Check the counts too."""
    labels = [_texts(label) for label in points.labels.values()]
    table, warnings = _table(points, counts, labels), list[str]()
    if _are_one_file(points, counts):
        transposed, matched = False, "row"
        line_of_row = _by_row(counts)
    elif best := _best_names(labels, table):
        transposed, matched = best[0], "name"
        line_of_row = _by_name(points, counts, table.lines(transposed), *best[1:], warnings)
    else:
        transposed, matched = _lies_transposed(points, counts, table, labels), "position"
        line_of_row = table.columns if transposed else _by_row(counts)
        if labels or (table.header if transposed else table.labels):
            warnings.append(
                f"{counts.name} was matched to {points.name} by position, since only one of them "
                "names the points."
            )
    communities = table.lines(not transposed)
    lines = np.array(line_of_row)[points.kept].tolist()
    names = _community_names(counts, table, transposed)
    layout = CountLayout(transposed, lines, communities, names, matched, warnings)
    _check_counts(counts, layout)
    return layout


def _are_one_file(points: Dataset, counts: Dataset) -> bool:
    """Whether the counts are columns of the points' own table."""
    same = points.sha256 == counts.sha256 and points.options.item == counts.options.item
    return same and len(points.kept) == len(counts.kept)


def _texts(label: Any) -> Names:
    return [name or "" for name in as_text(label).to_pylist()]


def _table(points: Dataset, counts: Dataset, point_labels: list[Names]) -> _Table:
    """A column of numbers holds names if the points have labels of its name, or if it comes first
    and is all that the header has beyond the points' names."""
    height, width = counts.values.shape
    labels = [_texts(label.filter(counts.kept)) for label in counts.labels.values()]
    header, columns = list(counts.coordinates), list(range(width))
    # Without a header, the reader names columns by their positions.
    if len(header) != width or (not labels and header == [str(at + 1) for at in columns]):
        return _Table(None, labels, columns, height)
    named = [at for at in columns if header[at] in points.labels and width > 1]
    if not labels and any(set(header[1:]) == set(names) != set(header) for names in point_labels):
        named = [0]
    labels += [[f"{value:.15g}" for value in np.asarray(counts.values[:, at])] for at in named]
    columns = [at for at in columns if at not in named]
    return _Table([header[at] for at in columns], labels, columns, height)


def _best_names(labels: list[Names], table: _Table) -> tuple[bool, Names, Names] | None:
    """Whether points go along the header, their names and the table's: those that share most."""
    sides = [(False, names) for names in table.labels] + [(True, table.header or [])]
    pairs = [(transposed, own, given) for transposed, given in sides for own in labels]
    shared = [len(set(own).intersection(given) - {""}) for _, own, given in pairs]
    return pairs[int(np.argmax(shared))] if any(shared) else None


def _by_name(
    points: Dataset,
    counts: Dataset,
    lines: list[int],
    own: Names,
    given: Names,
    warnings: list[str],
) -> list[int]:
    if own == given:
        return lines
    times, line_of = Counter(own), dict(zip(given, lines, strict=True))
    if unknown := [name for name in line_of if name not in times]:
        raise InputError(
            f"{counts.name} has counts for {listing(unknown)}, but {points.name} has no such row. "
            "Correct the name, or leave those counts out.",
            kind="labels",
        )
    for dataset, tally in (counts, Counter(given)), (points, times):
        if repeated := [name for name in line_of if tally[name] > 1]:
            raise InputError(
                f"{dataset.name} repeats the name {listing(repeated)}, so counts cannot be "
                "matched. Give each point a name of its own.",
                kind="labels",
            )
    kept = [name for name, keep in zip(own, points.kept, strict=True) if keep]
    if missing := [name for name in kept if name not in line_of]:
        warnings.append(f"{counts.name} has no counts for {listing(missing)}. They count as 0.")
    return [line_of.get(name, -1) for name in own]


def _lies_transposed(points: Dataset, counts: Dataset, table: _Table, labels: list[Names]) -> bool:
    rows = len(points.kept)
    if labels and table.labels and table.header:
        raise InputError(
            f"no name in {counts.name} is a label in {points.name}. Its rows begin with "
            f"{listing(table.labels[0][:3])}, its columns with {listing(table.header[:3])}, and "
            f"the labels with {listing(labels[0][:3])}. Use the same names, or name the column of "
            "labels with --id.",
            kind="labels",
        )
    if rows not in (len(counts.kept), len(table.columns)):
        raise InputError(
            f"{counts.name} has {len(counts.kept):,} rows and {len(table.columns):,} columns of "
            f"counts, and {points.name} has {rows:,} rows. Give each of them a row or a column of "
            "counts, or name the points in both files, with --id if the names are numbers.",
            kind="shape",
        )
    return rows != len(counts.kept)


def _by_row(counts: Dataset) -> list[int]:
    return [int(line) for line in np.where(counts.kept, np.cumsum(counts.kept) - 1, -1)]


def _community_names(counts: Dataset, table: _Table, transposed: bool) -> Names:
    if transposed:
        numbers = [str(row + 1) for row in np.flatnonzero(counts.kept)]
        names = max(table.labels, key=lambda names: len(set(names)), default=numbers)
    else:
        names = table.header or [str(at + 1) for at in table.columns]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"{counts.name} has several communities named {listing(repeated)}. Rename them, or "
            "add them up.",
            kind="columns",
        )
    return names


def _check_counts(counts: Dataset, layout: CountLayout) -> None:
    arranged = layout.arrange(counts.values)
    if arranged.min() < 0:
        point, community = (int(axis[0]) for axis in coo_array(arranged < 0).coords)
        cell: Sequence[int] = layout.lines[point], layout.communities[community]
        row, column = reversed(cell) if layout.transposed else cell
        problem = "{}, {}: a count in the community {} is negative. Correct it."
        place, name = counts.locate(row, column), quoted(layout.names[community])
        raise InputError(compose(problem, counts.name, place, name), kind="not a count")
    if empty := [layout.names[at] for at in np.flatnonzero((arranged > 0).sum(axis=0) == 0)]:
        raise InputError(
            f"{counts.name}: the community {listing(empty)} is empty, so it has no diversity. "
            "Leave it out.",
            kind="not a count",
        )
