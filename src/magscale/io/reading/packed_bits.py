"""The option `unpack_bits`: from a column for each byte to a column for each bit."""

from dataclasses import replace

import numpy as np

from magscale.arrays.lookalikes import is_byte
from magscale.io.dataset import Dataset
from magscale.io.reading import limits
from magscale.io.reading.source import Source


def unpack_bits(source: Source, packed: Dataset) -> Dataset:
    values = packed.values
    if packed.options.precomputed or not isinstance(values, np.ndarray):
        raise source.error("{unpack_bits} takes a dense row of bytes for each point. Leave it out.")
    if values.dtype == np.uint8:  # fingerprints from text, which are bits already
        return packed
    rows, width = values.shape
    limits.check_shape(source.name, rows, 8 * width)
    limits.check_room(source.name, 88 * values.size)
    offset = 128 if values.min() < 0 else 0
    if not (fits := is_byte(values + offset)).all():
        row, column = divmod(int(fits.argmin()), width)
        raise source.error(
            "{unpack_bits} takes whole numbers from 0 to 255, or from -128 to 127, and this is "
            "{:g}. Choose the bytes with {columns}.",
            values[row, column],
            at=packed.locate(row, column),
            kind="not a number",
        )
    bits = np.unpackbits((values + offset).astype(np.uint8), axis=1)
    signed = ", after adding 128 to each" * bool(offset)
    source.note("unpacked {:,} bytes to {:,} bits{}", width, 8 * width, signed, kind="format")
    names = packed.coordinates
    if len(names) == width and not any(map(str.isdecimal, names)):  # new points match by name
        names = tuple(f"{name}.{bit}" for name in names for bit in range(1, 9))
    return replace(
        packed,
        values=bits.astype(np.float64),
        coordinates=names,
        notes=tuple(source.notes),
        locate=lambda row, column: packed.locate(row, None if column is None else column // 8),
    )
