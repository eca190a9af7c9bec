"""Laser scans in LAS, and in LAZ, its compressed form, through laspy."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.clouds.cloud import AXES, cloud_table, cut_off, require_points
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table, numbered

BLOCK_BYTES = 2**23
RECORD_HEADER_BYTES, EXTENDED_HEADER_BYTES = 54, 60
LAYERS = {6: 9, 7: 10, 8: 11, 9: 10, 10: 12}  # by point format, in a chunk of LAZ 1.4


def is_las(head: Head) -> bool:
    return head.start.startswith(b"LASF") and b"\0" in head.start


def read_las(source: Source, options: ReadOptions) -> Table:
    laspy = source.library("laspy", "LAS", "las")
    with source.parsing("LAS"):
        # laspy reads as many bytes and records as the header says, whatever the file's size.
        start, records = _numbers_at(source, 96, "<II")
        if not records * RECORD_HEADER_BYTES <= start <= source.size:
            raise cut_off(source, "LAS")
        source.stream.seek(0)
        # The parallel decompressor allocates what the file says that a chunk holds.
        reader = laspy.open(
            source.stream, closefd=False, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False
        )
        header = reader.header
        count, size = header.point_count, header.point_format.size
        require_points(source, count)
        limits.check_shape(source.name, count, 0)
        if header.are_points_compressed:
            limits.check_unpacked(source.name, count * size, source.size)
            _check_chunks(source, header)
        elif start + count * size > source.size:
            raise cut_off(source, "LAS")
        _check_extended_records(source, header)
        limits.check_room(source.name, count * (size + 8 * len(AXES)))
        source.stream.seek(start)
        names = [*_columns(laspy.ScaleAwarePointRecord.zeros(1, header=header))]

    def batches() -> Iterator[pa.RecordBatch]:
        with source.parsing("LAS"):
            for points in reader.chunk_iterator(max(BLOCK_BYTES // size, 1)):
                yield pa.record_batch(_columns(points))

    source.note("read the points of this LAS scan", kind="format")
    return cloud_table(options, names, numbered(batches()), "point")


def _columns(points: Any) -> dict[str, pa.Array]:
    """The scaled x, y and z in place of the stored integers, and each other single number."""
    others = [name for name in points.point_format.dimension_names if name.lower() not in AXES]
    columns = {name: np.ascontiguousarray(points[name]) for name in AXES + others}
    return {name: pa.array(column) for name, column in columns.items() if column.ndim == 1}


def _numbers_at(source: Source, place: int, layout: str) -> tuple[int, ...]:
    if not 0 <= place <= source.size - struct.calcsize(layout):
        raise cut_off(source, "LAS")
    source.stream.seek(place)
    return struct.unpack(layout, source.stream.read(struct.calcsize(layout)))


def _check_chunks(source: Source, header: Any) -> None:
    """lazrs allocates whatever a count or a size in the file asks for."""
    lazrs = source.library("lazrs", "LAZ", "las")
    start, point = header.offset_to_point_data, header.point_format
    (table,) = _numbers_at(source, start, "<q")
    if table == -1:  # a writer that cannot seek puts the table's place at the end
        (table,) = _numbers_at(source, source.size - 8, "<q")
    compression = lazrs.LazVlr(header.vlrs.get("LasZipVlr")[0].record_data)
    if _numbers_at(source, table, "<II")[1] > source.size or compression.item_size() != point.size:
        raise cut_off(source, "LAS")
    source.stream.seek(start)
    place, points = start + 8, 0
    for count, size in lazrs.read_chunk_table(source.stream, compression):
        if size and point.id in LAYERS:
            layers = LAYERS[point.id] + point.num_extra_bytes
            count, *sizes = _numbers_at(source, place + point.size, f"<{1 + layers}I")
            if sum(sizes) > size:
                raise cut_off(source, "LAS")
        place, points = place + size, points + count
    if place > table or points < header.point_count:
        raise cut_off(source, "LAS")


def _check_extended_records(source: Source, header: Any) -> None:
    """They end the file, so they show a cut that spared the points."""
    end = header.start_of_first_evlr
    for _ in range(header.number_of_evlrs):
        end += EXTENDED_HEADER_BYTES + _numbers_at(source, end, "<20xQ32x")[0]
        if end > source.size:
            raise cut_off(source, "LAS")
