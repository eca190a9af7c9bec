"""Columns whose cells stand for rows of 0 and 1: strings of bits or hex digits, and SMILES."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from magscale.arrays import Indices
from magscale.io.reading import limits
from magscale.io.reading.columns.vector_column import VectorColumn
from magscale.io.reading.numbers import MISSING, matches
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table, is_text

MORGAN_RADIUS, MORGAN_BITS = 2, 2048
SURELY_BITS = 16  # float64 holds no more digits of a number
LEAST_BITS = 8

_HEX_MARK = r"0x|\\x"
_spells_hex = re.compile(rf"(?:{_HEX_MARK})?(?=.*[a-fA-F])[0-9a-fA-F]{{16,}}").fullmatch


def are_bit_strings(cells: list[str], expected: bool) -> bool:
    """Short ones differ from numbers by their leading zeros, and must be `expected` if tiny."""
    bits = [cell for cell in cells if not cell.strip("01")]
    if 2 * sum(len(cell) >= SURELY_BITS for cell in bits) > len(cells):
        return not all(map(str.isdecimal, cells)) or 5 * len(bits) >= 4 * len(cells)
    if not bits or len(bits) < len(cells) or len(set(map(len, bits))) > 1:
        return False
    long_enough = len(bits[0]) >= (2 if expected else LEAST_BITS)
    return long_enough and len(set(bits)) > 2 and any(cell[0] == "0" for cell in bits)


def are_hex_strings(cells: list[str]) -> bool:
    return 2 * sum(_spells_hex(cell) is not None for cell in cells) > len(cells)


class FingerprintColumn(VectorColumn):
    """A bit takes a byte, which has no NaN, so `filled` marks the rows that are not missing."""

    def __init__(self, source: Source, table: Table, position: int, drop_missing: bool) -> None:
        super().__init__(source, table, position, drop_missing)
        self.filled: list[NDArray[np.bool_]] = []

    def _new_chunk(self, filled: NDArray[np.bool_], lines: Indices) -> NDArray[np.uint8]:
        if not self.drop_missing and not filled.all():
            problem = (
                "the value is missing. Correct it, or leave such rows out with {drop_missing}."
            )
            raise self._error(lines[filled.argmin()], problem, kind="not finite")
        limits.check_room(self.source.name, len(lines) * self.dimension)
        self.filled.append(filled)
        self.chunks.append(np.zeros((len(lines), max(self.dimension, 1)), np.uint8))
        return self.chunks[-1]


class BitColumn(FingerprintColumn):
    """Text such as 00101101, or lists of true and false."""

    def add(self, cells: pa.Array, lines: Indices) -> None:
        if is_text(cells.type):
            cells = pc.utf8_trim_whitespace(cells.fill_null(""))
            cells = pc.if_else(matches(cells, MISSING), "", cells)
            lengths, bits = self._bits_of_text(cells, lines)
        else:
            lengths = pc.list_value_length(cells).fill_null(0).to_numpy()
            if (entries := cells.flatten()).null_count:
                gap = np.repeat(lines, lengths)[np.argmax(entries.is_null())]
                raise self._error(gap, "a bit is missing. Correct it.", kind="not finite")
            bits = entries.to_numpy(zero_copy_only=False)
        filled = self._have_usual_length(lengths)
        if (ragged := np.flatnonzero(~filled & (lengths > 0))).size:
            raise self._error(
                lines[ragged[0]],
                "it has {} bits, and others have {}. See whether the file is cut off, or whether "
                "leading zeros were lost when the bits were saved as numbers.",
                lengths[ragged[0]],
                self.dimension,
                kind="shape",
            )
        chunk = self._new_chunk(filled, lines)
        chunk[filled] = bits.reshape(-1, chunk.shape[1])

    def _bits_of_text(self, cells: pa.Array, lines: Indices) -> tuple[Indices, NDArray[np.uint8]]:
        """How many bits each cell has, and all of them in one row."""
        self._require(cells, lines, "[01']*", "0 and 1")
        cells = pc.replace_substring(cells, "'", "")  # a spreadsheet's mark for "keep as typed"
        digits = np.frombuffer("".join(cells.to_pylist()).encode(), np.uint8)
        return pc.binary_length(cells).to_numpy(), digits & np.uint8(1)

    def _require(self, cells: pa.Array, lines: Indices, pattern: str, digits: str) -> None:
        if not (good := matches(cells, pattern)).all():
            at = int(good.argmin())
            problem = "{} is not a string of {}, as the others are. Correct the cell."
            text = quoted(cells[at].as_py())
            raise self._error(lines[at], problem, text, digits, kind="not a number")


class HexColumn(BitColumn):
    """Two digits for each byte, whose lowest bit comes first, as in an FPS file."""

    def _bits_of_text(self, cells: pa.Array, lines: Indices) -> tuple[Indices, NDArray[np.uint8]]:
        self._require(cells, lines, f"(?:{_HEX_MARK})?(?:[0-9a-fA-F]{{2}})*", "pairs of hex digits")
        cells = pc.replace_substring_regex(cells, f"^(?:{_HEX_MARK})", "")
        packed = np.frombuffer(bytes.fromhex("".join(cells.to_pylist())), np.uint8)
        return 4 * pc.binary_length(cells).to_numpy(), np.unpackbits(packed, bitorder="little")


class SmilesColumn(FingerprintColumn):
    """Molecules, as their Morgan fingerprints."""

    def __init__(self, source: Source, table: Table, position: int, drop_missing: bool) -> None:
        super().__init__(source, table, position, drop_missing)
        self.dimension = MORGAN_BITS
        self._base, self._chem, generators = (
            source.library(f"rdkit.{module}", "SMILES", "rdkit")
            for module in ("rdBase", "Chem", "Chem.rdFingerprintGenerator")
        )
        self._morgan = generators.GetMorganGenerator(radius=MORGAN_RADIUS, fpSize=MORGAN_BITS)
        source.note(
            "the SMILES in {} became Morgan fingerprints of radius {} and {:,} bits, by RDKit {}",
            *(table.column(position), MORGAN_RADIUS, MORGAN_BITS, self._base.rdkitVersion),
            kind="fingerprints",
        )

    def add(self, cells: pa.Array, lines: Indices) -> None:
        cells = pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))
        filled = ~matches(cells, MISSING)
        chunk, texts = self._new_chunk(filled, lines), cells.to_pylist()
        with self._base.BlockLogs():
            for at in np.flatnonzero(filled):
                # RDKit would pass over a last character that is not ASCII.
                molecule = self._chem.MolFromSmiles(texts[at]) if texts[at].isascii() else None
                if molecule is not None:
                    chunk[at] = self._morgan.GetFingerprintAsNumPy(molecule)
                elif self.drop_missing:
                    filled[at] = False
                else:
                    raise self._error(
                        lines[at],
                        "RDKit cannot read {} as SMILES. Correct it, or leave such rows out with "
                        "{drop_missing}.",
                        quoted(texts[at]),
                        kind="not a number",
                    )
