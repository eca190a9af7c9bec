"""chemfp's FPS: a header, and then a fingerprint in hex, a tab and an id on each line."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.format import Head
from magscale.io.reading.numbers import matches
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.lines import Line, read_lines
from magscale.messages import FilePlace

BLOCK_BITS = 2**23

_stated_bits = re.compile(r"#num_bits=\s*([0-9]{1,18})\s*").fullmatch


def is_fps(head: Head) -> bool:
    """The first line is optional. A delimiter does not overrule it: no table has such cells."""
    header = [line for line in head.lines[:20] if line.startswith("#")]
    return bool(header) and (header[0].strip() == "#FPS1" or any(map(_stated_bits, header)))


def read_fps(source: Source, options: ReadOptions) -> Table:
    lines, bits = read_lines(source, options.encoding), None
    for first in lines:
        if not first[1].startswith("#"):
            break
        if stated := _stated_bits(first[1]):
            bits = int(stated[1])
    else:
        raise source.error("this FPS file has a header, and no fingerprints.")
    bits = bits or 8 * max(len(first[1].partition("\t")[0]) // 2, 1)
    limits.check_shape(source.name, 0, bits)
    source.note("read fingerprints of {:,} bits from an FPS file", bits, kind="format")
    blocks = _blocks(source, chain([first], lines), bits)
    return Table(["fingerprint", "id"], blocks, index=frozenset([1]), row_word="line")


def _blocks(source: Source, lines: Iterator[Line], bits: int) -> Iterator[Block]:
    digits = 2 * -(-bits // 8)
    while batch := list(islice(lines, min(BLOCK_BITS // bits, 2**16))):
        numbers = np.array([number for number, _ in batch])
        fields = [[*line.split("\t", 2), ""] for _, line in batch]
        hexes, ids = [row[0] for row in fields], [row[1] for row in fields]
        good = matches(pa.array(hexes), "[0-9a-fA-F]*")
        good &= [len(row[0]) == digits and row[1] != "" for row in fields]
        if not good.all():
            raise source.error(
                "{} is not {} hex digits, a tab and an id, as FPS has for {:,} bits. See whether "
                "the file is cut off, or correct the line.",
                *(quoted(batch[good.argmin()][1]), digits, bits),
                at=FilePlace.of("line", numbers[good.argmin()]),
                kind="damaged",
            )
        packed = np.frombuffer(bytes.fromhex("".join(hexes)), np.uint8).reshape(len(batch), -1)
        rows = np.unpackbits(packed, axis=1, bitorder="little").view(bool)
        if (beyond := rows[:, bits:].any(axis=1)).any():
            raise source.error(
                "a bit is set beyond the {:,} that the header states. Correct num_bits.",
                bits,
                at=FilePlace.of("line", numbers[beyond.argmax()]),
                kind="damaged",
            )
        fingerprints = pa.FixedSizeListArray.from_arrays(pa.array(rows[:, :bits].ravel()), bits)
        yield Block([fingerprints, pa.array(ids)], numbers)
