"""Which columns the options `columns`, `exclude`, `id` and `abundance` mean."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading.source import Source, listing, quoted
from magscale.io.reading.table import Table
from magscale.messages import Option

# An index that was saved, read back as data and saved again, by pandas, R or Dask.
SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)*|__index_level_\d+__|__null_dask_index__|\.\.\.1")
ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|idx|index|key)|id[\W_].*|rowid|no\.?|nr\.?|#)|.*[a-z]I[Dd]"
)


@dataclass(frozen=True)
class Selection:
    """Positions of columns, by the role that the user or the file gave them."""

    chosen: list[int]  # coordinates by name
    labels: list[int]
    abundance: int | None
    free: list[int]  # left for their content to decide
    row_labels: dict[str, pa.ChunkedArray]  # those of `Table.labels` that are not excluded
    index: list[int]  # those of the labels that the file, and not the user, made so


def select(source: Source, table: Table, options: ReadOptions) -> Selection:
    excluded = set(_resolve(source, table, "exclude", options.exclude))
    ids = _resolve(source, table, "id", options.id)
    abundance = None
    if options.abundance is not None:
        abundance, *more = _resolve(source, table, "abundance", [options.abundance])
        if more:
            raise source.error("{abundance} must name one column.", kind="several columns")
    taken = {*excluded, *ids, abundance}
    named = _resolve(source, table, "columns", options.columns)
    chosen = [column for column in named if column not in taken]
    if named and not chosen:
        raise source.error("{exclude}, {id} and {abundance} leave none of {columns}.")
    taken.update(chosen)
    index = [
        column
        for column, name in enumerate(table.names)
        if column not in taken and (column in table.index or SAVED_INDEX.fullmatch(name))
    ]
    taken.update(index)
    free = [column for column in range(len(table.names)) if column not in taken]
    unwanted = {part for entry in map(str, options.exclude) for part in (entry, *entry.split(","))}
    row_labels = {
        name: pa.chunked_array([label])
        for name, label in table.labels.items()
        if name not in unwanted
    }
    return Selection(chosen, sorted(ids + index), abundance, free, row_labels, index)


def _resolve(source: Source, table: Table, option: str, entries: Iterable[str]) -> list[int]:
    columns: list[int] = []
    for entry in map(str, entries):
        for part in [entry] if entry in (*table.names, *table.labels) else entry.split(","):
            if part in table.labels and option in ("id", "exclude"):
                continue
            found = _find(table.names, part) or _find(table.names, part.strip())
            if not found:
                names = [table.name(column) for column in range(len(table.names))]
                raise source.error(
                    "{} names {}, and there is no such column. The columns are {}; positions "
                    "count from 1.",
                    Option(option),
                    quoted(part),
                    listing(names),
                )
            if len(found) > 1 and part in table.names:
                raise source.error(
                    "{} names {}, which is the name of {} columns. Give a position, such as {}, "
                    "which counts from 1.",
                    Option(option),
                    quoted(part),
                    len(found),
                    found[0] + 1,
                )
            columns += found
    return list(dict.fromkeys(columns))


def _find(names: list[str], part: str) -> list[int]:
    """Columns by name, else by position or range of positions, else by a pattern with `*`."""
    if part and part in names:
        return [column for column, name in enumerate(names) if name == part]
    if span := re.fullmatch("([0-9]{1,9})(?:-([0-9]{1,9}))?", part):
        first, last = int(span[1]), int(span[2] or span[1])
        if all(str(column) in names for column in range(first, min(last, first + 2) + 1)):
            # Under a header such as 0,1,2 a range must mean what its ends mean alone.
            numbered = [(at, name) for at, name in enumerate(names) if name.isdecimal()]
            found = [at for at, name in numbered if len(name) < 10 and first <= int(name) <= last]
            return found if len(found) == last - first + 1 else []
        return list(range(first - 1, last)) if first >= 1 and last <= len(names) else []
    if "*" in part:
        return [column for column, name in enumerate(names) if fnmatchcase(name, part)]
    return []
