"""The labels of rows, and counts that are matched to them."""

from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any, TypeAlias

from magscale.errors import InputError
from magscale.geometry.checks.containers import holds_distances, is_graph
from magscale.messages import Parts, Position

Labels: TypeAlias = Collection[Hashable]

_NAMED = 3  # labels that a message lists
_BY_POSITION = "To match by position, pass the counts as a list."


def labels_of(data: Any) -> Labels | None:
    """The index of a frame or series, the ids of scikit-bio's matrix, or a graph's nodes."""
    if is_graph(data):
        return tuple(data.nodes)
    if holds_distances(data):
        return tuple(data.ids)
    index = getattr(data, "index", None)
    return None if callable(index) else index  # a list's is a method


def in_row_order(p: Any, labels: Labels | None, rows: int, name: str = "p") -> Any:
    """Labelled counts in the order of the rows, and any others as they are. Errors use `name`."""
    own = labels_of(p)
    if own is None and not hasattr(p, "keys"):
        return p
    if own is not None and (labels is None or _are_equal(own, labels)):
        return p
    given = list(p.keys() if own is None else own)
    numbers: list[Hashable] = list(range(rows))
    wanted = numbers if labels is None else list(labels)
    places = {label: place for place, label in enumerate(given)}
    if own is not None and places.keys() != set(wanted) and numbers in (given, wanted):
        return p  # one side has only the numbers that pandas gives to rows without labels
    if labels is None and places.keys().isdisjoint(numbers):
        raise InputError(
            f"X has no labels to match the keys of {name} with. Pass a DataFrame with an index. "
            + _BY_POSITION,
            kind="labels",
        )
    _require_match(given, wanted, name)
    if own is None:
        return [p[label] for label in wanted]
    return p.take([places[label] for label in wanted])


def _are_equal(one: Any, other: Labels) -> bool:
    # An index compares quickly, and takes two missing labels as equal.
    return (hasattr(one, "equals") and one.equals(other)) or list(one) == list(other)


def _require_match(given: list[Hashable], wanted: list[Hashable], name: str) -> None:
    in_p, in_rows = Counter(given), Counter(wanted)
    fault: Parts
    if missing := [label for label in in_rows if label not in in_p]:
        fault = [
            f"{name} has no count for {_listed(missing)} (",
            Position(wanted.index(missing[0])),
            " of X). Give every label of X a count, which may be 0.",
        ]
    elif extra := [label for label in in_p if label not in in_rows]:
        fault = [
            f"{name} has a count for {_listed(extra)}, but X has no such row. Drop it from {name}."
        ]
    elif repeated := [label for label in in_p if in_p[label] > 1 or in_rows[label] > 1]:
        fault = [f"X or {name} repeats the label {_listed(repeated)}, so counts cannot be matched."]
    else:
        return
    raise InputError([*fault, f" {_BY_POSITION}"], kind="labels")


def _listed(labels: list[Hashable]) -> str:
    more = f" and {len(labels) - _NAMED:,} more" if len(labels) > _NAMED else ""
    return ", ".join(f"{label!r:.40}" for label in labels[:_NAMED]) + more
