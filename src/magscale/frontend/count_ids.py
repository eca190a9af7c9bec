"""Which columns of numbers in a table of counts hold ids, and so are no community."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from magscale.errors import InputError, warn
from magscale.io import Dataset
from magscale.io.reading.columns.id_columns import ID_HEADING
from magscale.io.reading.source import quoted
from magscale.io.reading.table import as_text
from magscale.messages import Option, compose

Names = list[str]
ROWS_BY_CHANCE = 5  # so many counts may well be 1, 2, 3 and so on
MAY_NAME_A_COMMUNITY = re.compile("ID|NO|(?i:sample|site|plot)")  # Idaho and Norway too


def as_names(label: Any) -> Names:
    return [name or "" for name in as_text(label).to_pylist()]


@dataclass(frozen=True)
class _Column:
    heading: str
    names: Names
    shared: set[str]  # with the points' labels
    first: bool
    among_counts: bool  # else the user's choice of communities left it out


def id_columns(
    points: Dataset, counts: Dataset, point_labels: list[Names], labels: list[Names]
) -> dict[str, Names]:
    """The ids in each such column, by its heading. `labels` are the table's own."""
    known = [set(names) - {""} for names in point_labels]
    header = [] if counts.numbered else list(counts.coordinates)
    columns = _candidates(points, counts, known)
    # Whether the rows are the points by position, unless a column turns out to name them.
    in_order = len(counts.kept) == len(points.kept) and all(map(set(header).isdisjoint, known))
    ids = {each.heading: each.names for each in columns if _is_sure(points, counts, each, in_order)}
    if not labels and any(_heads_the_points(header, names) for names in known):
        ids[header[0]] = _names_in(counts, header[0], known)
    if not any(names.intersection(given) for names in known for given in (header, *labels)):
        likely = (each for each in columns if _is_likely(points, counts, each))
        if not ids and (column := next(likely, None)):
            text = (
                "The column {} of {} was read as ids, since it seems to number the points. If it "
                "is a community, name them all with {abundance}."
            )
            warn(compose(text, quoted(column.heading), counts.name), "ids")
            ids[column.heading] = column.names
    return ids if set(counts.coordinates) - ids.keys() else {}


def _candidates(points: Dataset, counts: Dataset, known: list[set[str]]) -> list[_Column]:
    header = counts.coordinates
    # A bare array has no spellings, and can hold ids only if it has no labels.
    ends = [] if counts.spellings or counts.labels else [header[0], header[-1]]
    headings = [*counts.spellings, *ends]
    first = headings[:1]
    headings += [name for name in header if name in points.labels]
    columns = []
    for heading in dict.fromkeys(headings):
        if heading in counts.labels and heading not in header:
            continue
        names = _names_in(counts, heading, known)
        shared = max((each.intersection(names) for each in known), key=len, default=set())
        columns.append(_Column(heading, names, shared, heading in first, heading in header))
    return columns


def _names_in(counts: Dataset, heading: str, known: list[set[str]]) -> Names:
    """A column as it is spelled, unless more labels match its values, as 31 does 31.0."""
    forms = []
    if heading in counts.spellings:
        forms.append([*map(str.strip, as_names(counts.spellings[heading].filter(counts.kept)))])
    if heading in counts.coordinates:
        forms.append(_plain_numbers(counts, counts.coordinates.index(heading)))
    return max(forms, key=lambda form: sum(len(names.intersection(form)) for names in known))


def _plain_numbers(dataset: Dataset, at: int) -> Names:
    column = dataset.values[:, [at]]
    values = column if isinstance(column, np.ndarray) else column.toarray()
    return [f"{value:.15g}" for value in values.ravel().tolist()]


def _heads_the_points(header: Names, names: set[str]) -> bool:
    """Whether the first heading is all that the header has beyond the points' names."""
    return len(header) > 1 and set(header[1:]) == names != set(header)


def _is_sure(points: Dataset, counts: Dataset, column: _Column, in_order: bool) -> bool:
    heading, names = column.heading, column.names
    if heading in points.labels and (column.among_counts or column.shared):
        return True
    if column.among_counts and counts.options.columns:
        return False
    distinct = len(set(names)) == len(names)
    if distinct and _are_no_row_numbers(column.shared, len(points.kept)):
        most = column.first and 2 * len(column.shared) > len(names)
        if len(names) > 1 and (most or len(column.shared) == len(names)):
            return True
    if not column.among_counts and 2 * len(column.shared) <= len(names):
        return False
    if not column.first:  # where "sample" or "ID" may be the name of a community
        return bool(ID_HEADING.fullmatch(heading) and re.fullmatch("id|.+(?i:id)", heading))
    if ID_HEADING.fullmatch(heading):
        return not (in_order and MAY_NAME_A_COMMUNITY.fullmatch(heading))
    return distinct and any(re.match("0[0-9]", name) for name in names)


def _are_no_row_numbers(shared: set[str], rows: int) -> bool:
    """Counts match labels such as 1, 2 and 3 by chance, and hardly any others."""
    return len(shared.difference(map(str, range(rows + 1)))) > 1


def _is_likely(points: Dataset, counts: Dataset, column: _Column) -> bool:
    rows = len(column.names)
    if rows < 2 or (column.among_counts and counts.options.columns):
        return False
    if len(column.shared) == rows and (column.first or rows == len(points.kept)):
        return True
    if column.first and ID_HEADING.fullmatch(column.heading) and len(set(column.names)) == rows:
        return column.among_counts
    runs = ([str(start + at) for at in range(rows)] for start in (0, 1))
    return column.first and column.among_counts and rows > ROWS_BY_CHANCE and column.names in runs


def refuse_ids_as_coordinates(points: Dataset, counts: Dataset, labels: list[Names]) -> None:
    """Counts that name the points must not go by position for want of the option `id`."""
    if points.options.columns or len(points.coordinates) != points.values.shape[-1]:
        return
    for at, heading in enumerate(points.coordinates):
        if ID_HEADING.fullmatch(heading) or heading in counts.spellings:
            own = set(_plain_numbers(points, at))
            if any(own.issuperset(map(_plain, names)) for names in labels):
                text = (
                    "{} names the points by the column {} of {}, which was read as a coordinate. "
                    "Give {}."
                )
                option = Option("id", quoted(heading))
                parts = compose(text, counts.name, quoted(heading), points.name, option)
                raise InputError(parts, kind="labels")


def _plain(name: str) -> str:
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return name
