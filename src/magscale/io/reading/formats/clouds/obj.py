"""The vertices of a Wavefront OBJ mesh."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats.clouds.cloud import (
    AXES,
    COLOUR,
    cloud_table,
    names_columns,
    note_vertices,
)
from magscale.io.reading.formats.clouds.spaced_lines import Lines, block_of_lines, without_comments
from magscale.io.reading.formats.format import Head
from magscale.io.reading.numbers import matches
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.messages import FilePlace

# These patterns serve both Python's re and Arrow's RE2.
NUMBERS = r"(?:\s+[-+.,0-9eE]+)"
VERTEX = r"v(?:\s.*)?"
GEOMETRY = r"v(?:[ntp]?\s.*)?|(?:[flp]|fo)(?:\s+[-+0-9/]+)*"
OTHER_KEYWORDS = (
    "g|o|s|mg|mtllib|usemtl|maplib|usemap|bevel|c_interp|d_interp|lod|shadow_obj|trace_obj|ctech|"
    "stech|cstype|deg|bmat|step|curv|curv2|surf|parm|trim|hole|scrv|sp|end|con|call|csh|bsp|bzp|"
    "cdc|cdp|res|vc|vw"
)
STATEMENT = rf"{GEOMETRY}|(?:{OTHER_KEYWORDS})(?:\s.*)?"
EXTRAS = {4: ["w"], 6: COLOUR, 7: [*COLOUR, "alpha"]}  # by the count of a vertex's numbers
LINES_GLANCED = 20

starts_like_statement = re.compile(rf"\s*(?:#|(?:v[ntp]?|[flp]|{OTHER_KEYWORDS})(?!\S))").match
starts_vertex = re.compile(r"v\s+[-+.0-9]").match


def is_obj(head: Head) -> bool:
    if head.options.delimiter or head.options.precomputed:
        return False
    if not any(map(starts_like_statement, head.lines[:LINES_GLANCED])):
        return False
    for lines in _statements(head.source, head.options):
        known = matches(lines.texts, STATEMENT)
        if matches(lines.texts, rf"v{NUMBERS}{{2}}(?:\s.*)?").any():
            widths = pc.list_value_length(pc.utf8_split_whitespace(lines.texts)).to_numpy()
            # The labels of a table may be letters such as v, f and g.
            labelled = ~known | matches(lines.texts, f"(?:{OTHER_KEYWORDS}){NUMBERS}+")
            has_face = _has_face(lines)
            if not has_face and labelled.any() and widths.min() == widths.max():
                return False
            return bool((~known).sum() <= has_face + len(lines) // 10)
        if 2 * known.sum() < len(lines):
            break
    return False


def read_obj(source: Source, options: ReadOptions) -> Table:
    note_vertices(source, "OBJ")
    vertices = filter(None, (_vertices(source, lines) for lines in _statements(source, options)))
    first = next(vertices)
    extras = EXTRAS.get(len(first[:1].rows()[0].cells), []) if names_columns(options) else []
    names = AXES + extras
    blocks: Iterator[Block] = (
        block_of_lines(source, options, lines, len(names), least=len(AXES))
        for lines in chain([first], vertices)
    )
    return cloud_table(options, names, blocks)


def _has_face(lines: Lines) -> bool:
    """Whether the first face joins different vertices, of those above it."""
    faces = np.flatnonzero(matches(lines.texts, r"f(?:\s+-?[0-9]{1,10}(?:/\S*)?){3,}"))
    if not faces.size:
        return False
    above = matches(lines.texts[: int(faces[0])], VERTEX).sum()
    corners = [int(cell.partition("/")[0]) for cell in lines.texts[faces[0]].as_py().split()[1:]]
    return len(set(corners)) > 2 and all(0 < abs(corner) <= above for corner in corners)


def _vertices(source: Source, lines: Lines) -> Lines:
    """The numbers of the vertices among `lines`."""
    is_vertex = matches(lines.texts, VERTEX)
    others = lines[~is_vertex]
    for bad, problem in (
        (
            ~matches(others.texts, STATEMENT),
            "this is no line of an OBJ mesh. Delete it, or save the vertices as a table.",
        ),
        (
            matches(others.texts, r"call\s.*"),
            "it calls another file, which is never opened. Save the whole mesh as one file.",
        ),
    ):
        if bad.any():
            place = FilePlace.of("line", others.numbers[bad.argmax()])
            raise source.error(problem, at=place, kind="damaged")
    vertices = lines[is_vertex]
    # A bare v keeps its letter, so that it is reported as a row that is too short.
    return Lines(pc.replace_substring_regex(vertices.texts, r"^v\s+", ""), vertices.numbers)


def _statements(source: Source, options: ReadOptions) -> Iterator[Lines]:
    """The lines, with each that ends in a backslash joined to the next."""
    parts: list[str] = []
    start = previous = 0
    for lines in without_comments(source, options):
        if not parts and not pc.any(pc.ends_with(lines.texts, "\\")).as_py():
            yield lines
            continue
        joined: dict[int, str] = {}
        for number, text in zip(lines.numbers.tolist(), lines.texts.to_pylist(), strict=True):
            # A name may end in a backslash too, and must not swallow a vertex.
            if parts and (number > previous + 1 or starts_vertex(text)):
                joined[start], parts = " ".join(parts).strip(), []
            start, previous = start if parts else number, number
            parts.append(text.removesuffix("\\"))
            if not text.endswith("\\"):
                joined[start], parts = " ".join(parts).strip(), []
        yield Lines(pa.array(joined.values(), pa.string()), np.array([*joined], np.intp))
    if parts:
        yield Lines(pa.array([" ".join(parts).strip()]), np.array([start]))
