"""The labels of rows, and the rows that a user names by label or by number."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

from magscale.errors import InputError
from magscale.geometry.checks.containers import holds_distances, is_anndata, is_graph
from magscale.messages import DATA, Option, Part

Labels: TypeAlias = Collection[Hashable]

_LISTED = 12  # labels that a message names


def labels_of(data: Any) -> Labels | None:
    """The index of a frame or series, the ids of scikit-bio's matrix, nodes, or cells' names."""
    if is_anndata(data):
        data = data.obs
    if is_graph(data):
        return tuple(data.nodes)
    if holds_distances(data):
        return tuple(data.ids)
    index = getattr(data, "index", None)
    return None if callable(index) else index  # a list's is a method


def rows_with_labels(wanted: Sequence[Any], labels: Iterable[Any]) -> tuple[list[int], list[Any]]:
    """Every row that has a wanted label, in the order of `wanted`, and the labels that none has."""
    rows_of: dict[Hashable, list[int]] = {each: [] for each in wanted if isinstance(each, Hashable)}
    for row, label in enumerate(labels):
        if label in rows_of:
            rows_of[label].append(row)
    unknown = [each for each in wanted if not (isinstance(each, Hashable) and rows_of[each])]
    return [row for rows in rows_of.values() for row in rows], unknown


def as_row_numbers(rows: Iterable[int], count: int, option: Option, data: Part = DATA) -> list[int]:
    """Each of `rows` once, in their order. `option` gave them, and `data` has `count` rows."""
    distinct = list(dict.fromkeys(rows))
    for row in distinct:
        if not 0 <= row < count:
            numbered = f" are numbered 0 to {count - 1:,}."
            raise InputError([option, f" names row {row}, but the rows of ", data, numbered])
    return distinct


def listed(labels: Sequence[object]) -> str:
    """The first few, for a message."""
    more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
    return ", ".join(f"{label!r:.40}" for label in labels[:_LISTED]) + more
