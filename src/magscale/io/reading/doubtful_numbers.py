"""Warnings about numbers that are probably not coordinates."""

import re

import numpy as np

from magscale.arrays import Floats
from magscale.io.reading.columns.column_roles import ID_NAME
from magscale.io.reading.gather import Gathered
from magscale.io.reading.source import Source, listing, quoted
from magscale.io.reading.table import is_text
from magscale.messages import Option

CLASS_NAME = re.compile(r"(?i)(.*[\W_])?(class|label|target|cluster|group|category|species|type)s?")
TOTAL_LABEL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average):?")
MOST_CLASSES = 30
MOST_WARNINGS = 4


def question_columns(source: Source, gathered: Gathered, values: Floats) -> None:
    """Warn of constant columns, ids and classes. `values` are the kept rows of `gathered`."""
    table, origins = gathered.table, gathered.origins
    # Vectors leave no choice, and nor does a file of one column.
    if len(set(origins)) < len(origins) or len(origins) + len(gathered.labels) < 2:
        return
    if table.stated_coordinates:
        return
    constant = (values[:200] == values[0]).all(axis=0) & (len(values) > 2)
    constant[constant] = (values[:, constant] == values[0, constant]).all(axis=0)
    names = [table.name(origins[at]) for at in np.flatnonzero(constant & (values[0] != 0))]
    if names and not constant.all():
        source.warn(
            "constant columns were used as coordinates: {}. That changes braycurtis, chord and "
            "other relative distances, though not euclidean or cityblock. {exclude} leaves them "
            "out; {columns} confirms them.",
            listing(names),
            kind="coordinates",
        )
    whole = _is_whole(values[:200]).all(axis=0) & ~constant
    # Where many columns are whole, as in counts, grids or pixels, being whole says nothing.
    fractions = np.count_nonzero(~whole & ~constant)
    among_fractions = bool(fractions and whole.sum() <= max(fractions, 2))
    suspects = []
    for at in np.flatnonzero(whole):
        role = _likely_role(table.names[origins[at]], values[:, at], among_fractions, at == 0)
        if role:
            suspects.append((origins[at], role))
        if len(suspects) > MOST_WARNINGS:
            more = "more columns than these look like ids or classes. {columns} chooses."
            source.warn(more, kind="coordinates")
            break
    for position, role in suspects[:MOST_WARNINGS]:
        source.warn(
            "{} looks like {}, and was used as a coordinate. If it is none, give {} or {exclude}; "
            "{columns} confirms it.",
            table.column(position),
            role,
            Option("id", quoted(table.name(position))),
            kind="coordinates",
        )


def ends_with_totals(source: Source, gathered: Gathered) -> bool:
    """Whether the last row is labelled as the sum or mean of the others, and is that."""
    texts = [label[-1].as_py() for label in gathered.labels.values() if is_text(label.type)]
    text = next((text for text in texts if text and TOTAL_LABEL.fullmatch(text)), None)
    above, last = gathered.values[:-1], gathered.values[-1]
    if text is None or len(above) < 2:
        return False
    with np.errstate(all="ignore"):
        total, slack = np.nansum(above, axis=0), 1e-3 * np.nansum(np.abs(above), axis=0)
        sums = any(np.all(np.abs(last * count - total) <= slack) for count in (1, len(above)))
    verdict = "was used as a point. Delete it if it is none"
    if sums:
        verdict = "sums up the others, so it is no point"
    source.warn("the last row, {}, {}.", quoted(text), verdict, kind="totals")
    return sums


def _likely_role(name: str, column: Floats, among_fractions: bool, first: bool) -> str | None:
    if ID_NAME.fullmatch(name):
        return "an id"
    if CLASS_NAME.fullmatch(name):
        return "a class"
    rows = len(column)
    if rows < 3 or not _is_whole(column[:10_000]).all():
        return None
    if column[0] + rows - 1 == column[-1] and np.all(column[:-1] + 1 == column[1:]):
        return "an id" if first or among_fractions or rows > 5 else None  # counts do it by chance
    if not among_fractions or rows < 4:
        return None
    distinct = len(np.unique(column[:100_000]))
    if distinct == min(rows, 100_000):
        return "an id"
    return "a class" if distinct <= min(MOST_CLASSES, 2 * rows // 3) else None


def _is_whole(values: Floats) -> np.typing.NDArray[np.bool_]:
    return np.asarray(values == np.round(values))
