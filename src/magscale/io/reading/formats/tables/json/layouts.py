"""Where a JSON value holds a table, and which way round."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.tables.json.columns import NUMBERS, SAMPLED, types_of
from magscale.io.reading.source import Source, listing
from magscale.messages import FilePlace, Option

Object = dict[str, Any]
_AXES = {"x", "y", "z", "lat", "lon", "lng", "latitude", "longitude"}
_GEOJSON = ("FeatureCollection", "Feature", "GeometryCollection", "Topology")


@dataclass(frozen=True)
class Layout:
    """Named lists of values, with one for each row. Those of objects are flattened later."""

    fields: list[tuple[str, Sequence[Any]]]
    index: Sequence[str] = ()  # the fields that name the rows


def refuse_other_formats(source: Source, value: Any) -> None:
    """Files whose numbers would be misread as a table."""
    if not isinstance(value, dict):
        return
    if "nbformat" in value:
        raise source.error("it is a Jupyter notebook, and no table. Name the file of its data.")
    if value.get("type") in _GEOJSON or (value.get("type") == "Point" and "coordinates" in value):
        raise source.error(
            "it is GeoJSON, which is not read. Save the places as a table with the columns "
            "latitude and longitude, and give {metric=great_circle}."
        )
    if isinstance(value.get("nodes"), list) and value.keys() & {"links", "edges"}:
        raise source.error(
            "it is a graph of nodes and links in JSON, which is not read. Save it as a Matrix "
            "Market file, and give {metric=shortest_path}."
        )


def find_layout(source: Source, value: Any, options: ReadOptions) -> Layout:
    if isinstance(value, list) and len(value) > 1 and types_of(value) <= NUMBERS:
        if options.item in ("points", "columns") or options.precomputed:
            return Layout([("", [value] if options.item == "columns" else value)])
        text = "it was read as one point. If each number is a point, give {item=points}."
        source.warn(text, kind="transposed")
        value = [[value]]
    if isinstance(value, list):
        refuse_item(source, options)
        return _of_array(source, value, options)
    refuse_other_formats(source, value)
    if layout := _of_pandas(source, value, options):
        refuse_item(source, options)
        return layout
    arrays = dict(_arrays(source, value, options))
    keyed = dict(_keyed_objects(value)) or {"": _members(value) or value}
    ways = {
        f"{path}:{way}".removeprefix(":"): partial(read, source, keyed[path])
        for path in keyed
        for way, read in (("points", _key_a_point), ("columns", _key_a_column))
    }
    if options.item in ways and options.item not in arrays:
        return ways[options.item]()
    if arrays:
        return arrays[source.choose("table", list(arrays), options.item)]()
    if len(keyed) > 1 or options.item not in (None, *keyed):
        source.choose("table", list(ways), options.item)
    ((path, chosen),) = keyed.items()
    if not path and (others := [key for key in value if key not in chosen]):
        text = "its lists were read as a table, without the keys {}."
        source.warn(text, listing(others), kind="labels")
    prefix = f"{path}:".removeprefix(":")
    return ways[prefix + _way_round(source, chosen, prefix, options)]()


def refuse_item(source: Source, options: ReadOptions) -> None:
    if options.item is not None:
        raise source.error("{item} chooses among tables, and this JSON holds only one.")


def is_header(first: Any, second: Any, options: ReadOptions) -> bool:
    """Whether the first of some arrays names the columns."""
    if not isinstance(first, list) or options.header is not None:
        return isinstance(first, list) and bool(options.header)
    return types_of(first) == {str} and isinstance(second, list) and types_of(second) != {str}


def transposed(
    source: Source,
    rows: Sequence[Any],
    width: int,
    place: Callable[[int], FilePlace],
    options: ReadOptions,
) -> list[Sequence[Any]]:
    """The columns of rows that are arrays."""
    limits.check_shape(source.name, 0, width)
    limits.check_room(source.name, 24 * len(rows) * width)
    blank = [None] * width
    whole = [row if isinstance(row, list) and len(row) == width else blank for row in rows]
    for at, row in enumerate(rows):
        if whole[at] is blank and row is not None and not options.drop_missing:
            raise source.error(
                "it is no array of {:,} entries, unlike the others. Correct it, or leave it out "
                "with {drop_missing}.",
                width,
                at=place(at),
                kind="shape",
            )
    return list(zip(*whole, strict=True))


def usual_width(rows: Sequence[Any]) -> int:
    widths = [len(row) for row in rows[:SAMPLED] if isinstance(row, list)]
    return max(widths, key=widths.count, default=0)


def _of_array(
    source: Source, rows: list[Any], options: ReadOptions, names: list[Any] | None = None
) -> Layout:
    """Records, arrays, or numbers, which are points on a line."""
    if not rows:
        raise source.error("it has no rows.")
    refuse_other_formats(source, rows[0])
    if list not in types_of(rows[:SAMPLED]):
        return Layout([("", rows)])
    if names is None and len(rows) > 1 and is_header(rows[0], rows[1], options):
        names, *rows = rows
    names = names or [""] * usual_width(rows)
    columns = transposed(source, rows, len(names), lambda at: FilePlace.of("row", at + 1), options)
    return Layout(list(zip(map(str, names), columns, strict=True)))


def _of_pandas(source: Source, value: Object, options: ReadOptions) -> Layout | None:
    """The orients `table` and `split`."""
    rows, schema, names = value.get("data"), value.get("schema"), value.get("columns")
    if not isinstance(rows, list):
        return None
    if isinstance(schema, dict) and "fields" in schema:
        index = schema.get("primaryKey")
        return Layout(_of_array(source, rows, options).fields, index if type(index) is list else ())
    is_frame = isinstance(names, list) and types_of(rows) == {list} and dict not in types_of(names)
    if not is_frame and value.keys() != {"name", "index", "data"}:
        return None
    fields = _of_array(source, rows, options, names).fields
    if isinstance(index := value.get("index"), list) and len(index) == len(rows):
        return Layout([("index", index), *fields], ["index"])
    return Layout(fields)


def _arrays(
    source: Source, parent: Object, options: ReadOptions, prefix: str = ""
) -> Iterator[tuple[str, Callable[[], Layout]]]:
    """Each array of records or of arrays that holds numbers, under its dotted name."""
    for key, value in parent.items():
        if isinstance(value, dict):
            yield from _arrays(source, value, options, f"{prefix}{key}.")
        elif _holds_rows(value):
            yield prefix + key, partial(_with_siblings, source, parent, key, options)


def _with_siblings(source: Source, parent: Object, key: str, options: ReadOptions) -> Layout:
    """Lists of the same length, such as `ids` beside `embeddings`, are further columns."""
    rows = parent[key]
    siblings = [
        (name, value)
        for name, value in parent.items()
        if isinstance(value, list) and len(value) == len(rows) and not _holds_rows(value)
    ]
    if siblings and types_of(rows) == {list} and types_of(next(filter(None, rows))) <= NUMBERS:
        return Layout([*siblings, (key, rows)])
    fields = _of_array(source, rows, options).fields
    return Layout([*fields, *(each for each in siblings if len(each[1]) == len(fields[0][1]))])


def _holds_rows(value: Any) -> bool:
    return isinstance(value, list) and any(
        isinstance(row, list | dict) and _holds_numbers(row) for row in value[:SAMPLED]
    )


def _holds_numbers(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_holds_numbers, value.values() if isinstance(value, dict) else value))
    return type(value) in NUMBERS


def _keyed_objects(value: Object, path: str = "") -> Iterator[tuple[str, Object]]:
    """Each object that has a key for each point or for each column, under its dotted name."""
    members = _members(value)
    if len(members) > 1 or (members and len(value) == 1 and not _is_wrapper(value)):
        if _holds_numbers(members):
            yield path, members
        return
    for key, member in value.items():
        if isinstance(member, dict):
            yield from _keyed_objects(member, f"{path}.{key}" if path else key)


def _is_wrapper(value: Object) -> bool:
    """Whether its one member holds the table, as in {"vectors": {"a": [1, 2], "b": [3, 4]}}."""
    (member,) = value.values()
    return isinstance(member, dict) and len(_members(member)) > 1 and not _are_counted(member)


def _members(value: Object) -> Object:
    """Its lists, or its objects if they have keys in common. None if it is a single record."""
    members = list(value.values())
    types = types_of(members)
    if types == {dict}:
        first, *others = islice((each for each in members if each is not None), SAMPLED)
        return value if not others or any(first.keys() & each.keys() for each in others) else {}
    if types == {list}:
        return value
    lists = {key: each for key, each in value.items() if isinstance(each, list)}
    return lists if len(set(map(len, lists.values()))) == 1 and len(lists) > 1 else {}


def _are_counted(keys: Object) -> bool:
    return all(key.isdecimal() for key in islice(keys, SAMPLED))


def _way_round(source: Source, value: Object, prefix: str, options: ReadOptions) -> str:
    """Whether the keys are "points" or "columns". Where nothing shows it, the user is told."""
    as_points, as_columns = (Option("item", prefix + way) for way in ("points", "columns"))
    if not _members(value):
        if len(value) > 1 and types_of(list(value.values())) <= NUMBERS:
            text = "its keys were read as the columns of one point. If each is a point, give {}."
            source.warn(text, as_points, kind="transposed")
        return "columns"
    members = [each for each in islice(value.values(), SAMPLED) if each is not None]
    cells = [list(each.values()) if isinstance(each, dict) else each for each in members]
    # A column holds one kind of value, and the integers of a point may be floats.
    kinds = [frozenset(float if kind is int else kind for kind in types_of(each)) for each in cells]
    if len(set(kinds)) > 1 and all(len(kind) == 1 for kind in kinds):
        return "columns"
    if len(set(kinds)) == 1 and len(kinds[0]) > 1:
        return "points"
    inner = members[0] if isinstance(members[0], dict) else None
    if inner and _are_counted(value) != _are_counted(inner):
        return "points" if _are_counted(value) else "columns"
    if len(value) > 1 and {key.lower() for key in value} <= _AXES:
        return "columns"
    keys, entries = len(value), len(members[0])
    if options.precomputed and keys == entries:
        return "points"
    if keys <= entries and inner is None:
        raise source.error(
            "its keys, {}, could be points with {:,} coordinates each, or columns. Give {} or {}.",
            *(listing(list(value), 4), entries, as_points, as_columns),
            kind="ambiguous",
        )
    way = "points" if keys > entries else "columns"
    source.warn(
        "its keys, {}, were read as {}. {} or {} settles it.",
        *(listing(list(value), 4), way, as_points, as_columns),
        kind="transposed",
    )
    return way


def _key_a_point(source: Source, value: Object) -> Layout:
    members = list(value.values())
    name = "vector" if list in types_of(members) else ""
    return Layout([("key", list(value)), (name, members)], ["key"])


def _key_a_column(source: Source, value: Object) -> Layout:
    if not _members(value):
        return Layout([("", [value])])
    columns = {key: each for key, each in value.items() if each is not None}
    if types_of(list(columns.values())) == {dict}:
        index = list(dict.fromkeys(chain.from_iterable(columns.values())))
        limits.check_room(source.name, 16 * len(index) * len(columns))
        fields = [(key, list(map(column.get, index))) for key, column in columns.items()]
        return Layout([("index", index), *fields], ["index"])
    shortest, *_, longest = sorted([*columns] * 2, key=lambda key: len(columns[key]))
    if len(columns[shortest]) < len(columns[longest]):
        raise source.error(
            "the column {} has {:,} values, and {} has {:,}. Give each a value for every point.",
            *(listing([shortest]), len(columns[shortest])),
            *(listing([longest]), len(columns[longest])),
            kind="shape",
        )
    return Layout(list(columns.items()))
