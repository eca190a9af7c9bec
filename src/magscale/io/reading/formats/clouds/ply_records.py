"""The elements of a PLY file, and their records in binary.

trimesh refuses faces of mixed sizes, and meshio takes a file that is cut short for a whole one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from magscale.io.reading.formats.clouds.cloud import cut_off
from magscale.io.reading.source import CHUNK_BYTES, Source

_SIZED = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
TYPES: dict[str, np.dtype[Any]] = {
    **{name: np.dtype(name) for name in [*_SIZED, "float32", "float64"]},
    **{"char": np.dtype("i1"), "short": np.dtype("i2"), "int": np.dtype("i4")},
    **{"uchar": np.dtype("u1"), "ushort": np.dtype("u2"), "uint": np.dtype("u4")},
    **{"float": np.dtype("f4"), "double": np.dtype("f8")},
}
MOST_PADDING = 4


class Property(NamedTuple):
    name: str
    kind: np.dtype[Any]
    length: np.dtype[Any] | None = None  # of a list, the type of the count before its items


@dataclass(eq=False)
class Element:
    name: str
    count: int
    properties: list[Property] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Those of the properties that are no lists."""
        return [each.name for each in self.properties if each.length is None]

    @property
    def has_lists(self) -> bool:
        return len(self.names) < len(self.properties)

    @property
    def least_size(self) -> int:
        kinds = (each.kind if each.length is None else each.length for each in self.properties)
        return sum(kind.itemsize for kind in kinds)


class RecordReader:
    """Reads forwards only, since a compressed stream goes back by starting again."""

    def __init__(self, source: Source, start: int, order: Literal["<", ">"]) -> None:
        self.source, self.order, self.data = source, order, b""
        source.stream.seek(start)

    def records(self, element: Element) -> Iterator[NDArray[np.void]]:
        """The properties that are no lists, as structured arrays."""
        kinds = [each.kind for each in element.properties if each.length is None]
        record = np.dtype(
            [(str(at), kind.newbyteorder(self.order)) for at, kind in enumerate(kinds)]
        )
        left = element.count if element.properties else 0
        while left:
            scalars, size = self._split(element, left)
            if not size:
                more = self.source.stream.read(max(4 * CHUNK_BYTES, len(self.data)))
                if not more:
                    raise cut_off(self.source, "PLY")
                self.data += more
                continue
            self.data, left = self.data[size:], left - len(scalars)
            if kinds:
                yield np.ascontiguousarray(scalars).view(record).ravel()

    def finish(self) -> None:
        rest = self.data + self.source.stream.read(MOST_PADDING + 1)
        if len(rest) > MOST_PADDING or rest.strip(b"\r\n"):
            raise self.source.error(
                "this PLY file is longer than its header says, so a count is wrong, or it was "
                "copied as text. Copy or save it again.",
                kind="damaged",
            )

    def _split(self, element: Element, most: int) -> tuple[NDArray[np.uint8], int]:
        """The bytes outside the lists of each whole record at hand, and those records' size."""
        data = np.frombuffer(self.data, np.uint8)
        lists, runs = [], [0]  # runs of other properties lie before, between and after the lists
        for each in element.properties:
            if each.length is None:
                runs[-1] += each.kind.itemsize
            else:
                lists.append((runs[-1], each.length.itemsize, each.kind.itemsize))
                runs.append(0)
        starts, size = self._walk(lists, runs[-1], 1)
        if not size:
            return data[:0], 0
        # Most elements have records of one size, as triangles do.
        rows = data[: min(most, len(data) // size) * size].reshape(-1, size)
        lengths = [
            rows[:, start + run : start + run + width]
            for start, (run, width, _) in zip(starts, lists, strict=False)
        ]
        if all((length == length[0]).all() for length in lengths):
            parts = [rows[:, start : start + run] for start, run in zip(starts, runs, strict=True)]
            return np.hstack(parts), rows.size
        starts, size = self._walk(lists, runs[-1], most)
        by_run = np.reshape(starts, (-1, len(runs), 1))
        return np.hstack(
            [data[by_run[:, at] + np.arange(run)] for at, run in enumerate(runs)]
        ), size

    def _walk(
        self, lists: list[tuple[int, int, int]], last_run: int, most: int
    ) -> tuple[list[int], int]:
        """Where each run of each whole record starts, and where the last record ends."""
        order: Literal["little", "big"] = "little" if self.order == "<" else "big"
        data, starts, end = self.data, list[int](), 0
        for _ in range(most):
            at, record = end, [end]
            for run, width, item in lists:
                at += run + width
                at += item * int.from_bytes(data[at - width : at], order)
                record.append(at)
            if at + last_run > len(data):
                break
            starts += record
            end = at + last_run
        return starts, end
