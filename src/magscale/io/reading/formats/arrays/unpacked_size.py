"""How far Arrow and MATLAB files unpack. Their libraries allocate first, and cannot be asked."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from magscale.io.reading import limits
from magscale.io.reading.source import CHUNK_BYTES, Source

MATLAB_HEADER_BYTES, MATLAB_COMPRESSED = 128, 15
# The positions of fields in Arrow's Message.fbs and File.fbs.
MESSAGE_HEADER, DICTIONARY_DATA, BATCH_BUFFERS, BATCH_COMPRESSION = 2, 1, 2, 3
FOOTER_DICTIONARIES, FOOTER_BATCHES = 2, 3


def check_matlab(source: Source) -> None:
    """Unpack each compressed variable of a version 5 to 7 file, a piece at a time, and count."""
    order = "<" if source.head(MATLAB_HEADER_BYTES).endswith(b"IM") else ">"
    stream, start, unpacked = source.stream, MATLAB_HEADER_BYTES, 0
    while start + 8 <= source.size:
        stream.seek(start)
        kind, left = struct.unpack(f"{order}II", stream.read(8))
        start += 8 + left
        inflater = zlib.decompressobj()
        while kind == MATLAB_COMPRESSED and (piece := stream.read(min(left, CHUNK_BYTES // 100))):
            left -= len(piece)
            unpacked += len(inflater.decompress(piece))  # zlib expands 1,032 times at most
            limits.check_unpacked(source.name, unpacked, source.size)
    stream.seek(0)


def check_arrow(source: Source) -> None:
    """Add up the sizes that the compressed buffers of an Arrow file or stream declare."""
    unpacked = sum(map(_declared_size, _messages(source)))
    limits.check_unpacked(source.name, unpacked, source.size)
    source.stream.seek(0)


def _messages(source: Source) -> Iterator[pa.ipc.Message]:
    stream = source.stream
    if source.head(6) != b"ARROW1":
        yield from pa.ipc.MessageReader.open_stream(stream)
        return
    stream.seek(source.size - 10)
    (length,) = struct.unpack("<I", stream.read(4))
    stream.seek(source.size - 10 - length)
    footer = _FlatTable.at(stream.read(length), 0)
    for field in FOOTER_DICTIONARIES, FOOTER_BATCHES:
        for start, _, _ in footer.structs(field, "<qqq"):
            stream.seek(start)
            # Left to guess the mode, pyarrow fails on a gzip stream.
            yield pa.ipc.read_message(pa.PythonFile(stream, mode="r"))


def _declared_size(message: pa.ipc.Message) -> int:
    if message.type not in ("record batch", "dictionary"):
        return 0
    batch = _FlatTable.at(message.metadata.to_pybytes(), 0).table(MESSAGE_HEADER)
    if message.type == "dictionary":
        batch = batch.table(DICTIONARY_DATA)
    if not batch.position(BATCH_COMPRESSION):
        return 0
    # A buffer starts with its unpacked size, or with -1 if it was left as it is.
    starts = [start for start, length in batch.structs(BATCH_BUFFERS, "<qq") if length]
    return sum(max(0, int(struct.unpack_from("<q", message.body, at)[0])) for at in starts)


@dataclass(frozen=True)
class _FlatTable:
    """A table in the FlatBuffers encoding of Arrow's metadata."""

    data: bytes
    start: int

    @classmethod
    def at(cls, data: bytes, pointer: int) -> "_FlatTable":
        return cls(data, pointer + struct.unpack_from("<I", data, pointer)[0])

    def position(self, field: int) -> int:
        """Where a field is stored, or 0 if it is absent."""
        directory = self.start - self._number("<i", self.start)
        entry = 4 + 2 * field
        present = entry < self._number("<H", directory)
        offset = self._number("<H", directory + entry) if present else 0
        return offset and self.start + offset

    def table(self, field: int) -> "_FlatTable":
        return self.at(self.data, self.position(field))

    def structs(self, field: int, form: str) -> Iterator[tuple[int, ...]]:
        if self.position(field):
            start = self.table(field).start
            end = start + 4 + self._number("<I", start) * struct.calcsize(form)
            yield from struct.iter_unpack(form, self.data[start + 4 : end])

    def _number(self, form: str, position: int) -> int:
        return int(struct.unpack_from(form, self.data, position)[0])
