"""The vertices of a PLY mesh or cloud, as text or binary."""

import re
from collections.abc import Iterable, Iterator

import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.clouds.cloud import (
    AXES,
    COUNT,
    cloud_table,
    cut_off,
    note_vertices,
    require_axes,
    require_points,
)
from magscale.io.reading.formats.clouds.ply_records import TYPES, Element, Property, RecordReader
from magscale.io.reading.formats.clouds.spaced_lines import LineReader, Lines
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table, numbered
from magscale.io.reading.text.dialect import Row
from magscale.messages import FilePlace

MOST_HEADER_BYTES = 2**22
COMMENTS = r"(?:(?:comment|obj_info)\b[^\r\n]*+\s++)*+"
match_binary = re.compile(
    rf"(?i)(?:\xef\xbb\xbf)?ply[ \t]*(\r\n?|\n)\s*{COMMENTS}format\s+binary_(little|big)".encode()
).match


def is_binary_ply(head: Head) -> bool:
    return b"ply" in head.start[:6].lower() and bool(match_binary(head.source.head(2**16)))


def is_text_ply(head: list[str], options: ReadOptions) -> bool:
    return bool(re.match(rf"(?i)\s*ply\s+{COMMENTS}format\s", "\n".join(head[:100])))


def read_text_ply(source: Source, options: ReadOptions) -> Table:
    reader = LineReader(source, options)
    elements = _elements(source, iter(reader.row, None), "ascii")
    vertex = _vertex(source, options, elements)
    at = elements.index(vertex)
    names = vertex.names or AXES

    def blocks() -> Iterator[Block]:
        for _ in reader.take(sum(each.count for each in elements[:at] if each.properties)):
            pass
        for lines in reader.points(vertex.count):
            plain = _without_lists(source, vertex, lines) if vertex.has_lists else lines
            yield reader.block(plain, len(names))
        reader.finish(sum(each.count for each in elements[at + 1 :] if each.properties))

    return cloud_table(options, names, blocks())


def read_binary_ply(source: Source, options: ReadOptions) -> Table:
    start = source.head(MOST_HEADER_BYTES)
    found = match_binary(start)
    assert found is not None
    # The data may start with any byte, so only the header's own line end is taken from it.
    line_end = rb"\r" if found[1] == b"\r" else rb"\r?\n"
    if not (end := re.search(rb"[\r\n][ \t]*end_header[ \t]*" + line_end, start)):
        raise cut_off(source, "PLY")
    lines = enumerate(start[: end.end()].splitlines(), 1)
    rows = (Row(number, line.decode(errors="replace").split()) for number, line in lines)
    order = found[2].decode().lower()
    elements = _elements(source, (row for row in rows if row.cells), f"binary_{order}_endian")
    vertex = _vertex(source, options, elements)
    if not vertex.names:
        raise source.error("its vertices have no properties.")
    if sum(each.count * each.least_size for each in elements) > source.size - end.end():
        raise cut_off(source, "PLY")
    limits.check_room(source.name, vertex.count * (vertex.least_size + 8 * len(AXES)))

    def batches() -> Iterator[pa.RecordBatch]:
        reader = RecordReader(source, end.end(), "<" if order == "little" else ">")
        for element in elements:
            for records in reader.records(element):
                if element is vertex:
                    columns = (records[field] for field in records.dtype.names or ())
                    native = [each.astype(each.dtype.newbyteorder("=")) for each in columns]
                    yield pa.record_batch(native, names=vertex.names)
        reader.finish()

    return cloud_table(options, vertex.names, numbered(batches()), "vertex")


def _elements(source: Source, rows: Iterable[Row], form: str) -> list[Element]:
    """Reads `rows` up to the end of the header."""
    elements: list[Element] = []
    for line, cells in rows:
        match [cells[0].lower(), *cells[1:]]:
            case ["end_header"]:
                return elements
            case ["element", name, count] if re.fullmatch(COUNT, count):
                elements.append(Element(name, int(count)))
            case ["property", kind, name] if elements and kind in TYPES:
                elements[-1].properties.append(Property(name, TYPES[kind]))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= {
                *TYPES
            }:
                elements[-1].properties.append(Property(name, TYPES[kind], TYPES[length]))
            case ["format", given, *_] if given.lower() == form:
                pass
            case ["element" | "property" | "format", *_]:
                raise source.error(
                    "this PLY header is cut off or damaged at {}. Copy or save the file again.",
                    quoted(" ".join(cells)),
                    at=FilePlace.of("line", line),
                    kind="damaged",
                )
    raise cut_off(source, "PLY")


def _vertex(source: Source, options: ReadOptions, elements: list[Element]) -> Element:
    found = [each for each in elements if each.name.lower() == "vertex"]
    if len(found) > 1:
        raise source.error("its header declares vertices twice. Save them as one element.")
    require_points(source, found[0].count if found else 0)
    vertex = found[0]
    limits.check_shape(source.name, vertex.count, len(vertex.properties))
    if vertex.properties:
        require_axes(source, options, vertex.names)
    note_vertices(source, "PLY")
    return vertex


def _without_lists(source: Source, vertex: Element, lines: Lines) -> Lines:
    texts = []
    for line, cells in lines.rows():
        kept, at = [], 0
        for each in vertex.properties:
            cell = cells[at] if at < len(cells) else ""
            at += 1
            if each.length is None:
                kept.append(cell)
            else:
                at += int(cell) if re.fullmatch(COUNT, cell) else len(cells)
        if at != len(cells):
            raise source.error(
                "the vertex does not have the values that the header and its lists announce. "
                "Correct it, or see whether the file is cut off.",
                at=FilePlace.of("line", line),
                kind="shape",
            )
        texts.append(" ".join(kept))
    return Lines(pa.array(texts), lines.numbers)
