"""SMILES files: a molecule on each line, and perhaps its name after white space."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading.columns.smiles import are_smiles, names_smiles
from magscale.io.reading.formats.format import Head
from magscale.io.reading.numbers import spells_number
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.dialect import is_comment
from magscale.io.reading.text.lines import read_chunks
from magscale.messages import FilePlace

SAMPLE_LINES = 50
BLOCK_LINES = 4096

_has_suffix = re.compile(r"(?i)\.(?:smi|smiles|ism|can)(?:\.(?:gz|bz2|xz))?$").search
_is_header = re.compile(r"(?i)\w*smiles(?:\s+\w*(?:name|id|title))?\s*").fullmatch


def is_smi(head: Head) -> bool:
    """Columns of numbers beside the SMILES, or any other header, make it a table."""
    options = head.options
    if options.delimiter is not None or options.precomputed or options.holds not in (None, "bits"):
        return False
    lines = [line for line in head.lines[:SAMPLE_LINES] if not is_comment(line)]
    if not lines:
        return False
    headed = bool(_is_header(lines[0]))
    if not headed and (options.header or names_smiles(lines[0])):
        return False
    rows = [line.split() for line in lines[headed:]]
    if not are_smiles([row[0] for row in rows], headed or bool(_has_suffix(head.source.name))):
        return False
    numbers = sorted(sum(map(spells_number, row[1:])) for row in rows)[len(rows) // 2]
    if options.columns and list(options.columns) != ["smiles"]:
        return numbers == 0
    # Any other first line may be a header, unless the file's name says that it has none.
    starts_well = headed or are_smiles(rows[0][:1], True) or _has_suffix(head.source.name)
    return numbers < 2 and bool(starts_well)


def read_smi(source: Source, options: ReadOptions) -> Table:
    def rows() -> Iterator[tuple[int, list[str]]]:
        named: set[bool] = set()
        for chunk in read_chunks(source, options.encoding):
            unended = None if chunk.text.endswith("\n") else chunk.first + chunk.count - 1
            for number, line in chunk.lines():
                if is_comment(line):
                    continue
                row = line.strip().split(None, 1)
                # The start of a molecule is often another molecule.
                if number == unended and len(row) == 1 and named == {True}:
                    raise source.error(
                        "the line has neither a name nor an end, so the file may be cut off. If it "
                        "is whole, add a line end.",
                        at=FilePlace.of("line", number),
                        kind="damaged",
                    )
                named.add(len(row) > 1)
                yield number, row

    def blocks() -> Iterator[Block]:
        body = islice(rows(), headed, None)
        while batch := list(islice(body, BLOCK_LINES)):
            smiles = pa.array([row[0] for _, row in batch])
            titles = pa.array(["".join(row[1:]) for _, row in batch])
            yield Block([smiles, titles][: len(names)], np.array([number for number, _ in batch]))

    first = [row for _, row in islice(rows(), BLOCK_LINES)]
    headed = bool(_is_header(" ".join(first[0])))
    names = (first[0] if headed else ["smiles"]) + ["name"]
    names = names[: max(map(len, first))]
    return Table(names, blocks(), index=frozenset(range(1, len(names))), row_word="line")
