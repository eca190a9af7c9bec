"""From JSON's values, which may differ in type from row to row, to Arrow's columns."""

import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, compress
from typing import Any

import numpy as np
import pyarrow as pa

from magscale.io.reading import limits
from magscale.io.reading.numbers import spells_integer, spells_number
from magscale.io.reading.source import Source

Keys = tuple[str, ...]  # the way to a field, through the objects that hold it
Columns = dict[Keys, pa.Array]

NUMBERS = {int, float}
SAMPLED = 100


def types_of(values: Sequence[Any]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def flattened(source: Source, values: Sequence[Any], keys: Keys = ()) -> Columns:
    """The values as one column or, where they are objects, as one for each of their fields."""
    types = types_of(values)
    if list in types:
        values = list(map(_unwrapped, values))
        types = types_of(values)
    if dict not in types:
        return {keys: _column(values, types)}
    columns = {}
    if len(types) > 1:
        others = [None if isinstance(value, dict) else value for value in values]
        columns[keys] = _column(others, types - {dict})
    records = [value if isinstance(value, dict) else {} for value in values]
    fields = dict.fromkeys(chain.from_iterable(records))
    limits.check_shape(source.name, 0, len(fields))
    limits.check_room(source.name, 16 * len(records) * len(fields))
    for field in fields:
        columns |= flattened(source, [record.get(field) for record in records], (*keys, field))
    return columns


def struct_fields(columns: Columns) -> list[pa.Field]:
    """The nested fields that flatten to these columns."""
    nested: dict[str, Columns] = {}
    for (first, *rest), column in columns.items():
        nested.setdefault(first, {})[tuple(rest)] = column
    return [
        pa.field(
            valid_text(key), inner[()].type if () in inner else pa.struct(struct_fields(inner))
        )
        for key, inner in nested.items()
    ]


def leaves(column: pa.Array, keys: Keys = ()) -> Columns:
    """As `flattened`, for what Arrow has read."""
    if not pa.types.is_struct(column.type):
        return {keys: column}
    columns: Columns = {}
    for field, child in zip(column.type, column.flatten(), strict=True):
        columns |= leaves(child, (*keys, field.name))
    return columns


def of_one_type(chunks: list[pa.Array]) -> list[pa.Array]:
    """The chunks of a column, each of which has had its type from its own values."""
    schemas = [pa.schema({"column": chunk.type}) for chunk in chunks]
    with suppress(pa.ArrowException):
        kind = pa.unify_schemas(schemas, promote_options="permissive").field(0).type
        return [chunk.cast(kind, safe=False) for chunk in chunks]
    return [_as_text(chunk.to_pylist()) for chunk in chunks]


def valid_text(text: str) -> str:
    """JSON can spell half of a character, as in a post that was cut inside an emoji."""
    return text.encode(errors="replace").decode()


def _unwrapped(value: Any) -> Any:
    """A model that was asked about one text returns a list of one vector, or of one result."""
    if isinstance(value, list) and len(value) == 1:
        inner = value[0].values() if isinstance(value[0], dict) else value
        if any(isinstance(each, list) and float in map(type, each) for each in inner):
            return value[0]
    return value


def _column(values: Sequence[Any], types: set[type]) -> pa.Array:
    """What has no one type becomes text, in which the reader then finds the cell at fault."""
    with suppress(OverflowError, UnicodeError):  # an integer that large is an id
        if float in types and types <= NUMBERS:
            return _floats(values)
        if types == {list}:
            return _lists(values)
        if len(types) <= 1:
            return pa.array(values)
    return _as_text(values)


def _floats(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values, pa.float64())
    except pa.ArrowInvalid:  # Arrow rounds no integer
        return pa.array(np.array(values, np.float64))


def _lists(values: Sequence[Any]) -> pa.Array:
    entries = list(chain.from_iterable(filter(None, values)))
    types = types_of(entries)
    if types == {str} and _spell_fractions(entries[:SAMPLED]):
        texts = [f"[{', '.join(map(str, each))}]" if each else None for each in values]
        return pa.array(texts)
    if float in types and types <= NUMBERS:
        flat = _floats(entries)
    elif len(types) <= 1 and not types & {list, dict}:
        flat = pa.array(entries)
    else:
        return _as_text(values)
    offsets = np.cumsum([0, *(len(each or ()) for each in values)])
    missing = pa.array([each is None for each in values])
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), flat, mask=missing)


def _spell_fractions(entries: list[str | None]) -> bool:
    """Some databases quote their decimals. Whole numbers in quotes are ids."""
    texts = list(filter(None, entries))
    numbers = list(compress(texts, map(spells_number, texts)))
    return 2 * len(numbers) > len(texts) and not all(map(spells_integer, numbers))


def _as_text(values: Sequence[Any]) -> pa.Array:
    def spelled(value: Any) -> str:
        return valid_text(
            value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        )

    return pa.array([None if value is None else spelled(value) for value in values], pa.string())
