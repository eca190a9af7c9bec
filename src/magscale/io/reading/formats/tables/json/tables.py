"""The table of a JSON file, or of one with a value on each line."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.tables.json import layouts
from magscale.io.reading.formats.tables.json.columns import (
    Columns,
    flattened,
    leaves,
    of_one_type,
    struct_fields,
    valid_text,
)
from magscale.io.reading.formats.tables.json.parsing import (
    has_a_value_a_line,
    parse_lines,
    parse_whole,
)
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.lines import Line, read_chunks, read_lines
from magscale.messages import FilePlace


def read_json(source: Source, options: ReadOptions) -> Table:
    try:
        by_line = has_a_value_a_line(source, options.encoding)
        return (_read_lines if by_line else _read_whole)(source, options)
    except RecursionError:
        raise source.error("this JSON is nested too deeply to be a table.") from None


def _read_whole(source: Source, options: ReadOptions) -> Table:
    values = parse_whole(source, options.encoding)
    layout = layouts.find_layout(source, values if len(values) > 1 else values[0], options)
    names, columns = [], []
    for name, cells in layout.fields:
        for keys, column in flattened(source, cells, (name,) if name else ()).items():
            names.append(".".join(keys))
            columns.append(column)
    if not columns or not len(columns[0]):
        raise source.error("this JSON holds no table of numbers.")
    blocks = [Block(columns, np.arange(1, len(columns[0]) + 1))]
    index = frozenset(names.index(name) for name in layout.index if name in names)
    return _table(names, blocks, index, "row")


def _read_lines(source: Source, options: ReadOptions) -> Table:
    layouts.refuse_item(source, options)
    head = list(islice(read_lines(source, options.encoding), 9))
    is_record = head[0][1].lstrip().startswith("{")
    reader = _Records(source) if is_record else _Arrays(source, head, options)
    start = head[0][0] + (reader.header is not None)
    parts: list[tuple[Columns, list[int]]] = []
    names: dict[tuple[str, ...], None] = {}
    rows = 0
    for chunk in read_chunks(source, options.encoding, start=start):
        if lines := list(chunk.lines()):
            parts.append((reader.read(lines), [number for number, _ in lines]))
            names |= dict.fromkeys(parts[-1][0])
            rows += len(lines)
            limits.check_shape(source.name, rows, len(names))
            limits.check_room(source.name, 8 * rows * len(names) + pa.total_allocated_bytes())
    objects = {keys[:end] for keys in names for end in range(1, len(keys))}
    for keys in objects & names.keys():
        if all(part[keys].type == pa.null() for part, _ in parts if keys in part):
            del names[keys]  # an object that was null throughout some chunk
    if not names:
        raise source.error("this JSON holds no table of numbers.")
    columns = [
        of_one_type([part.pop(keys, pa.nulls(len(numbers))) for part, numbers in parts])
        for keys in names
    ]
    blocks = [
        Block(chunks, np.array(numbers))
        for chunks, (_, numbers) in zip(zip(*columns, strict=True), parts, strict=True)
    ]
    return _table(list(map(reader.name, names)), blocks, frozenset(), "line")


class _Records:
    """Lines that are objects.

    Arrow's reader is fast, but on its own it takes text for times, and knows no limit to the
    columns. So it is held to the fields that Python's parser found in the lines before.
    """

    header = None

    def __init__(self, source: Source) -> None:
        self._source, self._fields = source, list[pa.Field]()

    def name(self, keys: tuple[str, ...]) -> str:
        return ".".join(keys)

    def read(self, lines: list[Line]) -> Columns:
        others = [number for number, line in lines if not line.lstrip().startswith("{")]
        if self._fields and not others and (columns := self._read_with_arrow(lines)):
            return columns
        records = parse_lines(self._source, lines)
        layouts.refuse_other_formats(self._source, records[0])
        if others:
            at, text = FilePlace.of("line", others[0]), "it is no object, unlike the first line."
            raise self._source.error("{} Correct it.", text, at=at, kind="shape")
        columns = flattened(self._source, records)
        self._fields = struct_fields(columns)
        return columns

    def _read_with_arrow(self, lines: list[Line]) -> Columns | None:
        from pyarrow import json

        limits.check_room(self._source.name, 16 * len(lines) * len(self._fields))
        text = "\n".join(line for _, line in lines).encode()
        with suppress(pa.ArrowException):
            table = json.read_json(
                pa.BufferReader(text),
                json.ReadOptions(use_threads=False, block_size=len(text) + 1),
                json.ParseOptions(pa.schema(self._fields), unexpected_field_behavior="error"),
            )
            table.validate(full=True)
            if len(table) == len(lines):
                return leaves(table.to_struct_array().combine_chunks())
        return None


class _Arrays:
    """Lines that are arrays, of which the first may name the columns."""

    def __init__(self, source: Source, lines: list[Line], options: ReadOptions) -> None:
        self._source, self._options = source, options
        rows = parse_lines(source, lines)
        self.header = rows[0] if layouts.is_header(rows[0], rows[:2][-1], options) else None
        self._width = len(self.header) if self.header else layouts.usual_width(rows)

    def name(self, keys: tuple[str, ...]) -> str:
        position, *fields = keys
        return ".".join([str(self.header[int(position)]), *fields] if self.header else fields)

    def read(self, lines: list[Line]) -> Columns:
        rows, place = parse_lines(self._source, lines), partial(_line, lines)
        columns: Columns = {}
        transposed = layouts.transposed(self._source, rows, self._width, place, self._options)
        for position, cells in enumerate(transposed):
            columns |= flattened(self._source, cells, (str(position),))
        return columns


def _line(lines: Sequence[Line], at: int) -> FilePlace:
    return FilePlace.of("line", lines[at][0])


def _table(names: list[str], blocks: list[Block], index: frozenset[int], row_word: str) -> Table:
    def handed_over() -> Iterator[Block]:  # so that each is freed once it is read
        blocks.reverse()
        while blocks:
            yield blocks.pop()

    return Table(list(map(valid_text, names)), handed_over(), index=index, row_word=row_word)
