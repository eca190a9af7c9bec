"""The vertices of a mesh in OBJ, OFF or PLY text. Its faces and normals are no points."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile

from magscale.io.dataset import ReadOptions
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.cells import blocks_of_rows
from magscale.io.reading.text.dialect import Row
from magscale.io.reading.text.lines import read_lines
from magscale.messages import FilePlace

AXES = ["x", "y", "z"]
obj_statement = re.compile(
    r"\s*(?:(?:v[ntp]?(?:\s+[-+.0-9eE]+)+|[flp](?:\s+[-0-9/]+)+|s\s+\w+"
    r"|[go](?:\s+\d+|\s+[^-+.\d\s].*)?|(?:mtllib|usemtl)\b.*)\s*)?(?:#.*)?"
).fullmatch
off_header = re.compile(r"C?N?OFF\s*([0-9]{1,10}) +[0-9]+ +[0-9]+\s").match


def is_obj(head: list[str], options: ReadOptions) -> bool:
    return all(map(obj_statement, head)) and any(line.split()[0] == "v" for line in head)


def is_off(head: list[str], options: ReadOptions) -> bool:
    return bool(off_header("\n".join(line.partition("#")[0] for line in head[:50])))


def is_ply(head: list[str], options: ReadOptions) -> bool:
    return " ".join(head[:2]).split()[:3] == ["ply", "format", "ascii"]


def read_obj(source: Source, options: ReadOptions) -> Table:
    def vertices() -> Iterator[Row]:
        for number, line in read_lines(source, options.encoding):
            keyword, *cells = line.split()
            if keyword == "v":
                yield Row(number, cells[:3])
            elif not obj_statement(line):
                raise source.error(
                    "this is no line of an OBJ mesh. Delete it, or save the vertices as a table.",
                    at=FilePlace.of("line", number),
                    kind="damaged",
                )

    return _table(source, options, "OBJ", AXES, vertices())


def read_off(source: Source, options: ReadOptions) -> Table:
    rows = _rows(source, options)
    counts = " ".join(next(rows).cells).partition("OFF")[2].split() or next(rows).cells
    vertices = (Row(line, cells[:3]) for line, cells in _first(source, rows, int(counts[0])))
    return _table(source, options, "OFF", AXES, vertices)


def read_ply(source: Source, options: ReadOptions) -> Table:
    rows = _rows(source, options)
    lines = (" ".join(row.cells) for row in takewhile(lambda row: row[1] != ["end_header"], rows))
    elements = "\n".join(lines).split("\nelement ")[1:]
    if not elements or not (found := re.match(r"vertex ([0-9]{1,10})\n", elements[0])):
        raise source.error("this PLY mesh does not start with vertices. Save them as a table.")
    names = re.findall(r"\nproperty \w+ (\S+)", elements[0]) or AXES
    return _table(source, options, "PLY", names, _first(source, rows, int(found[1])))


def _rows(source: Source, options: ReadOptions) -> Iterator[Row]:
    for number, line in read_lines(source, options.encoding):
        if cells := line.partition("#")[0].split():
            yield Row(number, cells)


def _first(source: Source, rows: Iterator[Row], count: int) -> Iterator[Row]:
    for row in islice(rows, count):
        count -= 1
        yield row
    if count:
        raise source.error(f"the file is cut off: {count:,} vertices are missing. Copy it again.")


def _table(
    source: Source, options: ReadOptions, kind: str, names: list[str], rows: Iterator[Row]
) -> Table:
    source.note("read only the vertices of this {} mesh", kind, kind="format")
    blocks = blocks_of_rows(source, rows, len(names), "line", options.drop_missing)
    others = frozenset(at for at, name in enumerate(names) if name not in AXES)
    return Table(names, blocks, index=others, typed=False, row_word="line")
