"""Points below their count: a scanner's PTS, and XYZ, which has a title too."""

import re
from collections.abc import Iterator

import pyarrow.compute as pc

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats.clouds.cloud import AXES, COLOUR, COUNT, NORMAL, cloud_table
from magscale.io.reading.formats.clouds.spaced_lines import LineReader, Lines
from magscale.io.reading.formats.matrices.phylip import is_phylip
from magscale.io.reading.numbers import matches, spells_number, spells_word
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.dialect import Row
from magscale.messages import FilePlace

EXTRAS = {  # by the count of a point's numbers
    3: [],
    4: ["intensity"],
    6: COLOUR,
    7: ["intensity", *COLOUR],
    9: [*COLOUR, *NORMAL],
    10: ["intensity", *COLOUR, *NORMAL],
}
ROWS_COMPARED = 20
ELEMENTS = re.findall(
    "[A-Z][a-z]?",
    "HHeLiBeBCNOFNeNaMgAlSiPSClArKCaScTiVCrMnFeCoNiCuZnGaGeAsSeBrKrRbSrYZrNbMoTcRuRhPdAgCdInSnSbTe"
    "IXeCsBaLaCePrNdPmSmEuGdTbDyHoErTmYbLuHfTaWReOsIrPtAuHgTlPbBiPoAtRnFrRaAcThPaUNpPuAmCmBkCfEsFm"
    "MdNoLrRfDbSgBhHsMtDsRgCnNhFlMcLvTsOg",
)

is_count = re.compile(rf"\s*{COUNT}\s*").fullmatch
is_atom_name = re.compile(r"[A-Za-z]{1,2}[0-9]*").fullmatch


def is_ptx(head: list[str], options: ReadOptions) -> bool:
    """The columns and rows of a grid, the scanner's place and axes, and a transformation."""
    widths = [len(line.split()) for line in head[:10]]
    return widths == [1, 1, 3, 3, 3, 3, 4, 4, 4, 4] and all(map(is_count, head[:2]))


def is_pts(head: list[str], options: ReadOptions) -> bool:
    if not _is_counted(head, options):
        return False
    return _is_point(_cells(head[1].partition("#")[0])) and not is_phylip(head, options)


def is_xyz(head: list[str], options: ReadOptions) -> bool:
    if not _is_counted(head, options):
        return False
    first, second = head[1].split(), head[min(2, len(head) - 1)].split()
    if len(first) == len(second) and all(map(spells_word, first)) and not {*"=#"} & {*head[1]}:
        return False  # the header of a table
    fits = _is_atom(first) or _is_atom(second) or (_is_point(second) and _is_title(head[1]))
    return fits and not is_phylip(head, options)


def read_pts(source: Source, options: ReadOptions) -> Table:
    """Several scans, each below its own count, are one cloud."""
    reader = LineReader(source, options)
    count, first = reader.row(), reader.peek()
    assert count is not None
    assert first is not None
    if first.line == count.line + 2 and _has_atomic_numbers(reader.waiting):
        return read_xyz(source, options)  # with a blank title
    names = AXES + EXTRAS[len(_cells(" ".join(first.cells)))]
    commas = len(first.cells) != len(names) or first.cells[0].endswith(",")

    def blocks(count: Row | None) -> Iterator[Block]:
        scans = 0
        while count:
            for lines in _counted_lines(source, reader, count):
                texts = pc.replace_substring(lines.texts, ",", " ") if commas else lines.texts
                yield reader.block(Lines(texts, lines.numbers), len(names))
            count, scans = reader.row(), scans + 1
        if scans > 1:
            source.note("its {:,} scans were read as one cloud", scans, kind="format")

    source.note("read the points of this PTS scan", kind="format")
    return cloud_table(options, names, blocks(count))


def read_xyz(source: Source, options: ReadOptions) -> Table:
    reader = LineReader(source, options, comments=False)
    count, title = reader.row(), reader.peek()
    assert count is not None
    assert title is not None
    if title.line == count.line + 1 and not _lacks_title(reader.waiting, int(count.cells[0])):
        reader.row()
    first = (reader.peek() or title).cells
    if _is_atom(first) or _has_atomic_numbers(reader.waiting):
        names = ["element", *AXES, *(f"column_{at + 1}" for at in range(4, len(first)))]
    else:
        names = AXES + EXTRAS.get(len(first), [])

    def blocks() -> Iterator[Block]:
        for lines in _counted_lines(source, reader, count):
            yield reader.block(lines, len(names))
        if more := reader.row():
            raise source.error(
                "a second frame starts here. Save each frame of an XYZ file as a file of its own.",
                at=FilePlace.of("line", more.line),
                kind="shape",
            )

    source.note("read the points of this XYZ file", kind="format")
    return cloud_table(options, names, blocks())


def _counted_lines(source: Source, reader: LineReader, count: Row) -> Iterator[Lines]:
    """The points up to the next count or the end, which must be as many as announced."""
    announced, found = int(count.cells[0]), 0
    while reader.peek():
        is_next = matches(reader.waiting.texts, COUNT)
        size = int(is_next.argmax()) if is_next.any() else len(is_next)
        yield from reader.take(size)
        found += size
        if is_next.any():
            break
    if found != announced:
        raise _wrong_count(source, count, found)


def _wrong_count(source: Source, count: Row, found: int) -> InputError:
    return source.error(
        "it announces {:,} points, and {:,} follow. See whether the file is cut off, or correct "
        "the count. If this is no scan or molecule, delete the line.",
        int(count.cells[0]),
        found,
        at=FilePlace.of("line", count.line),
        kind="shape",
    )


def _is_counted(head: list[str], options: ReadOptions) -> bool:
    return not (options.precomputed or options.header) and len(head) > 1 and bool(is_count(head[0]))


def _cells(line: str) -> list[str]:
    return line.split(",") if len(line.split()) < 3 or ", " in line else line.split()


def _is_point(cells: list[str]) -> bool:
    numbers = sum(map(spells_number, cells))
    return len(cells) in EXTRAS and not any(map(spells_word, cells)) and numbers > 0


def _is_title(line: str) -> bool:
    return any(map(spells_word, line.split())) and not _is_point(_cells(line))


def _is_atom(cells: list[str]) -> bool:
    """More numbers than three are forces or charges only after the symbol of an element."""
    if len(cells) < 4 or not all(map(spells_number, cells[1:4])):
        return False
    return cells[0] in ELEMENTS or (len(cells) == 4 and bool(is_atom_name(cells[0])))


def _lacks_title(lines: Lines, count: int) -> bool:
    return _is_atom(lines[:1].rows()[0].cells) and len(lines) <= count


def _has_atomic_numbers(lines: Lines) -> bool:
    rows = [row.cells for row in lines[:ROWS_COMPARED].rows()]
    rows = rows[: next((at for at, cells in enumerate(rows) if len(cells) == 1), len(rows))]
    return any("." in "".join(cells) for cells in rows) and all(
        len(cells) == 4 and is_count(cells[0]) and 0 < int(cells[0]) <= len(ELEMENTS)
        for cells in rows
    )
