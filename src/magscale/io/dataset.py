"""What the reader is asked, and what it returns."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale.arrays import Floats
from magscale.messages import FilePlace, Message

RESERVED_NAMES = ("dropped", "provenance")

MOST_SPARSE_NAMES = 1000


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None means to work it out from the file."""

    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    id: tuple[str, ...] = ()
    drop_missing: bool = False
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    item: str | None = None
    abundance: str | None = None
    precomputed: bool = False
    """Whether the file is a matrix with a row and a column for each point."""
    holds: Literal["similarities", "edges", "edge list", "places", "counts", "bits"] | None = None
    """What the numbers are, if they are neither distances nor plain coordinates.

    Given "edges", the reader first tries the file as an "edge list".
    """
    lengths: bool = False
    """Whether edges have lengths, of which the shortest counts, and not conductances, which add."""
    unpack_bits: bool = False

    @property
    def distances(self) -> bool:
        return self.precomputed and self.holds is None

    @property
    def graph(self) -> bool:
        return self.precomputed and self.holds == "edges"


@dataclass(frozen=True, eq=False)
class Dataset:
    """Points or distances from a file, and how they were found in it.

    `values` and `abundance` cover the kept rows; `labels` and `kept` cover every input row.
    Values are float64, but for fingerprints that were read as "bits", which are uint8.
    """

    name: str
    sha256: str
    options: ReadOptions
    values: Floats | csr_array
    coordinates: tuple[str, ...]
    labels: Mapping[str, pa.ChunkedArray]
    kept: NDArray[np.bool_]
    abundance: Floats | None
    notes: tuple[Message, ...]
    warnings: tuple[Message, ...]
    # From a row and column of `values` to their place in the file.
    locate: Callable[[int, int | None], FilePlace] = lambda row, _: FilePlace.of("row", row + 1)
    # Whether the file names no column, so that `coordinates` holds positions, counted from 1.
    numbered: bool = False
    # In a table of counts, the cells of the first column and of others that may hold ids.
    spellings: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)
    # If the file lists entries by index and states no width, the index of its first column.
    first_index: int | None = None

    @property
    def reported_coordinates(self) -> tuple[str, ...]:
        """Thousands of genes would overfill the one cell that holds a CSV file's provenance."""
        if isinstance(self.values, np.ndarray) or len(self.coordinates) <= MOST_SPARSE_NAMES:
            return self.coordinates
        return counted_columns(len(self.coordinates))

    def result_table(self, results: Mapping[str, Floats]) -> pa.Table:
        """The labels beside `results` (of the kept rows), with a row for each input row."""
        columns = {}
        for name, label in self.labels.items():
            if name in results or name in RESERVED_NAMES:
                name = unused_name(f"input_{name}", self.labels)
            columns[name] = label
        for name, values in results.items():
            every_row = np.full(len(self.kept), np.nan)
            every_row[self.kept] = values
            columns[name] = pa.array(every_row, mask=~self.kept)
        if self.options.drop_missing or not self.kept.all():
            columns["dropped"] = pa.array(~self.kept)
        return pa.table(columns)


def counted_columns(width: int) -> tuple[str]:
    """What stands for the names of a sparse matrix's columns."""
    return (f"{width:,} sparse columns",)


def unused_name(name: str, taken: Collection[str]) -> str:
    """`name`, with a number added if it is taken."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate
