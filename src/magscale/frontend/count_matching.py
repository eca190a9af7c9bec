"""Which way round a table of counts lies, and which of its lines belongs to each point."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np

from magscale.api.checks.counts import check_counts, match_by_label
from magscale.api.checks.labels import listed
from magscale.errors import InputError, message_of, warn
from magscale.frontend.count_ids import Names, as_names, id_columns, refuse_ids_as_coordinates
from magscale.frontend.count_layout import CountLayout
from magscale.io import Dataset
from magscale.io.reading.columns.id_columns import TAXON_HEADING
from magscale.messages import FilePlace, Option, Position


@dataclass(frozen=True)
class _TableNames:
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
    labels = [as_names(label) for label in points.labels.values()]
    table = _table_names(points, counts, labels)
    if _are_one_file(points, counts):
        transposed, matched = False, "row"
        line_of_row = _lines_by_row(counts)
    elif best := _taxa_names(labels, counts) or _best_names(labels, table):
        (transposed, own, given), matched = best, "name"
        places = match_by_label(own, given, counts.name, points.name, compress(own, points.kept))
        line_of_row = np.array([*table.lines(transposed), -1])[places].tolist()
    else:
        refuse_ids_as_coordinates(points, counts, table.labels)
        transposed, matched = _is_transposed(points, counts, table, labels), "position"
        line_of_row = table.columns if transposed else _lines_by_row(counts)
        if labels or (table.header if transposed else table.labels):
            warn(
                f"{counts.name} was matched to {points.name} by position, since only one of them "
                "names the points.",
                "matched by position",
            )
    communities = table.lines(not transposed)
    lines = np.array(line_of_row)[points.kept].tolist()
    names = _community_names(counts, table, transposed)
    layout = CountLayout(transposed, lines, communities, names, matched)
    _check_in_file(counts, layout)
    return layout


def _are_one_file(points: Dataset, counts: Dataset) -> bool:
    """Whether the counts are columns of the points' own table."""
    same = points.sha256 == counts.sha256 and points.options.item == counts.options.item
    return same and len(points.kept) == len(counts.kept)


def _table_names(points: Dataset, counts: Dataset, point_labels: list[Names]) -> _TableNames:
    height, width = counts.values.shape
    labels = [as_names(label.filter(counts.kept)) for label in counts.labels.values()]
    header, columns = list(counts.coordinates), list(range(width))
    if len(header) != width:  # one name for a column of vectors, or for a sparse matrix
        return _TableNames(None, labels, columns, height)
    # Without a header, the reader names columns by their positions.
    headed = bool(labels) or header != [str(at + 1) for at in columns]
    ids = id_columns(points, counts, point_labels, labels)
    columns = [at for at in columns if header[at] not in ids]
    names = [header[at] for at in columns] if headed else None
    return _TableNames(names, [*labels, *ids.values()], columns, height)


def _taxa_names(labels: list[Names], counts: Dataset) -> tuple[bool, Names, Names] | None:
    """BIOM's rows are the points if they can be, however many numbers its samples share too."""
    if not re.fullmatch(TAXON_HEADING, heading := next(iter(counts.labels), "")):
        return None
    taxa = as_names(counts.labels[heading].filter(counts.kept))
    return next(((False, own, taxa) for own in labels if set(own).issuperset(taxa)), None)


def _best_names(labels: list[Names], table: _TableNames) -> tuple[bool, Names, Names] | None:
    """Whether points go along the header, their names and the table's: those that share most."""
    sides = [(False, names) for names in table.labels] + [(True, table.header or [])]
    pairs = [(transposed, own, given) for transposed, given in sides for own in labels]
    shared = [len(set(own).intersection(given) - {""}) for _, own, given in pairs]
    return pairs[int(np.argmax(shared))] if any(shared) else None


def _is_transposed(
    points: Dataset, counts: Dataset, table: _TableNames, labels: list[Names]
) -> bool:
    rows = len(points.kept)
    if labels and table.labels and table.header:
        fault = (
            f"no name in {counts.name} is a label in {points.name}. Its rows begin with "
            f"{listed(table.labels[0][:3])}, its columns with {listed(table.header[:3])}, and the "
            f"labels with {listed(labels[0][:3])}. Use the same names, or name the column of "
            "labels with "
        )
        raise InputError([fault, Option("id"), "."], kind="labels")
    if rows not in (len(counts.kept), len(table.columns)):
        fault = (
            f"{counts.name} has {len(counts.kept):,} rows and {len(table.columns):,} columns of "
            f"counts, and {points.name} has {rows:,} rows. Give each of them a row or a column of "
            "counts, or name the points in both files, with "
        )
        raise InputError([fault, Option("id"), " if the names are numbers."], kind="shape")
    return rows != len(counts.kept)


def _lines_by_row(counts: Dataset) -> list[int]:
    return [int(line) for line in np.where(counts.kept, np.cumsum(counts.kept) - 1, -1)]


def _community_names(counts: Dataset, table: _TableNames, transposed: bool) -> Names:
    if transposed:
        numbers = [str(row + 1) for row in np.flatnonzero(counts.kept)]
        return max(table.labels, key=lambda names: len(set(names)), default=numbers)
    return table.header or [str(at + 1) for at in table.columns]


def _check_in_file(counts: Dataset, layout: CountLayout) -> None:
    """The library's check, with the place of a fault in the file."""

    def locate(cell: Position) -> FilePlace:
        line, community = layout.lines[cell.row], layout.communities[cell.column or 0]
        return counts.locate(*((community, line) if layout.transposed else (line, community)))

    try:
        check_counts(layout.arrange(counts.values), layout.names)
    except InputError as error:
        message = message_of(error).about(counts.name, locate)
        raise InputError(message.with_prefix(f"{counts.name}: ")) from None
