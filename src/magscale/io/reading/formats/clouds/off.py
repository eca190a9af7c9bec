"""The vertices of a mesh in Geomview's OFF, with or without colours and normals."""

import re
from collections.abc import Iterator

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.clouds.cloud import (
    AXES,
    COLOUR,
    COUNT,
    NORMAL,
    cloud_table,
    names_columns,
    note_vertices,
)
from magscale.io.reading.formats.clouds.spaced_lines import LineReader, Lines, without_comments
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table

KEYWORD = r"(?P<parts>(?:ST)?(?:C?N?|NC))(?P<four>4)?(?P<n>n)?OFF"
# The count of edges is often left out. ModelNet has no space after the keyword.
match_header = re.compile(
    rf"{KEYWORD}\s*(?(n)(?P<dimension>[1-9][0-9]{{0,8}})\s+)(?P<vertices>{COUNT})"
    rf"(?:[^\S\n]+|\n(?={COUNT}\n{COUNT}\n\S+[^\S\n]))(?P<faces>{COUNT})"
    rf"(?:\s+(?P<edges>{COUNT})(?(four).*))?(?:\n|$)"
).match
is_counts = re.compile(rf"\s*({COUNT})\s+[1-9][0-9]*\s+{COUNT}\s*").fullmatch
HEADER_LINES = 6


def is_binary_off(head: Head) -> bool:
    return bool(re.match(rf"(?:#.*\n)*{KEYWORD}[ \t]+BINARY\b", head.start.decode("latin-1")))


def is_off(head: Head) -> bool:
    if head.options.delimiter:
        return False
    first = next((line for line in head.lines if not line.lstrip().startswith("#")), "OFF")
    if "OFF" not in first and not is_counts(first):
        return False
    return _header(head.source, head.options) is not None


def read_off(source: Source, options: ReadOptions) -> Table:
    header = _header(source, options)
    assert header is not None
    if header["four"]:
        raise source.error(
            "it is a 4OFF mesh, whose last coordinate is a divisor to some programs and a "
            "dimension to others. Save the vertices as a table."
        )
    dimension = int(header["dimension"] or len(AXES))
    limits.check_shape(source.name, 0, dimension)
    axes = AXES[:dimension] if dimension <= 3 else [f"x{at + 1}" for at in range(dimension)]
    reader = LineReader(source, options)
    for _ in header[0].splitlines():
        reader.row()
    names = list(axes)
    if names_columns(options) and (first := reader.peek()):
        names += NORMAL * ("N" in header["parts"])
        texture = ["s", "t"] * ("ST" in header["parts"])
        channels = max(len(first.cells) - len(names) - len(texture), 0)
        names += ["colour"] if channels == 1 else [*COLOUR, "alpha"][:channels]
        names += texture

    def blocks() -> Iterator[Block]:
        for lines in reader.points(int(header["vertices"])):
            yield reader.block(lines, len(names), least=dimension)
        faces = int(header["faces"])
        reader.finish(faces, optional=int(header["edges"] or 0))  # few programs list edges

    note_vertices(source, "OFF")
    return cloud_table(options, names, blocks(), axes=axes)


def _header(source: Source, options: ReadOptions) -> re.Match[str] | None:
    texts: list[str] = []
    for lines in without_comments(source, options):
        if not texts and _lacks_keyword(lines):
            return match_header(f"OFF {lines.texts[0]}")
        texts += lines.texts[:HEADER_LINES].to_pylist()
        if len(texts) >= HEADER_LINES:
            break
    return match_header("\n".join(texts))


def _lacks_keyword(lines: Lines) -> bool:
    """The keyword is optional. A face right after the announced vertices then shows a mesh."""
    counts = is_counts(lines.texts[0].as_py())
    if not counts or not 2 < (vertices := int(counts[1])) < len(lines) - 1:
        return False
    last, face = (row.cells for row in lines[vertices : vertices + 2].rows())
    return len(last) == 3 < len(face) and face[0] == str(len(face) - 1)
