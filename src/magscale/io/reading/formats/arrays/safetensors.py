"""Hugging Face's safetensors."""

import json
import re
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats.arrays.ndarrays import array_table, check_array_shape, choose_array
from magscale.io.reading.formats.arrays.plain_file import plain_file
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table

LENGTH_BYTES = 8
READABLE_TYPE = re.compile("BOOL|BF16|F(16|32|64)|[IU](8|16|32|64)")


def is_safetensors(head: Head) -> bool:
    """There is no signature: a file starts with the length of its JSON header."""
    return re.match(rb'(?s).{4}\0{4}\{\s*["}]', head.start) is not None


def read_safetensors(source: Source, options: ReadOptions) -> Table:
    library = source.library("safetensors", "safetensors", "safetensors")
    with (
        plain_file(source) as stream,
        source.parsing("safetensors"),
        library.safe_open(f"/dev/fd/{stream.fileno()}", "numpy") as file,  # a pipe has no name
    ):
        names = file.keys()
        shapes = {name: tuple(file.get_slice(name).get_shape()) for name in names}
        name = choose_array(source, shapes, options.item)
        kind = file.get_slice(name).get_dtype()
        if not READABLE_TYPE.fullmatch(kind):
            raise source.error(
                "the tensor {} has the type {}, which is not read. Save it as float32.",
                quoted(name),
                kind,
            )
        check_array_shape(source, shapes[name], 8, options)
        array = _bfloat16(stream, name) if kind == "BF16" else file.get_tensor(name)
        return array_table(source, array.reshape(shapes[name]))


def _bfloat16(stream: BinaryIO, name: str) -> NDArray[Any]:
    """The library has checked the offsets, but NumPy lacks this upper half of a float32."""
    stream.seek(0)
    length = int.from_bytes(stream.read(LENGTH_BYTES), "little")
    start, end = json.loads(stream.read(length))[name]["data_offsets"]
    stream.seek(LENGTH_BYTES + length + start)
    halves = np.frombuffer(stream.read(end - start), "<u2")
    return np.asarray(np.left_shift(halves, 16, dtype=np.uint32)).view(np.float32)
