"""The Point Cloud Library's PCD, as text."""

import re
from collections.abc import Iterator

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.clouds.cloud import cloud_table, cut_off, require_axes
from magscale.io.reading.formats.clouds.spaced_lines import LineReader
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table

START = r"(?:#.*\n)*(?:VERSION\s.*\n)?FIELDS\s.*\nSIZE\s"


def is_binary_pcd(head: Head) -> bool:
    if b"FIELDS" not in head.start:
        return False
    return bool(re.match(rf"{START}(?s:.*)\nDATA\s+binary".encode(), head.source.head(2**14)))


def is_pcd(head: list[str], options: ReadOptions) -> bool:
    lines = [line for line in head[:100] if not line.lstrip().startswith("#")]
    return bool(re.match(START, "\n".join(lines[:3]) + "\n"))


def read_pcd(source: Source, options: ReadOptions) -> Table:
    reader = LineReader(source, options)
    header: dict[str, list[str]] = {}
    while "DATA" not in header:
        if not (row := reader.row()):
            raise cut_off(source, "PCD")
        header[row.cells[0]] = row.cells[1:]
    with source.parsing("PCD"):
        count, fields = int(header["POINTS"][0]), header["FIELDS"]
        sizes = [int(size) for size in header.get("COUNT", "1" * len(fields))]
        if header["DATA"] != ["ascii"] or min(count, *sizes) < 0 or len(sizes) != len(fields):
            raise ValueError("its header does not describe text")
    limits.check_shape(source.name, count, sum(sizes))
    names = [
        field if size == 1 else f"{field}_{at}"
        for field, size in zip(fields, sizes, strict=True)
        for at in range(size)
    ]
    require_axes(source, options, names)

    def blocks() -> Iterator[Block]:
        for lines in reader.points(count):
            yield reader.block(lines, len(names))
        reader.finish(0)

    source.note("read the points of this PCD cloud", kind="format")
    return cloud_table(options, names, blocks())
