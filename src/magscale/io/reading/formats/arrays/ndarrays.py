"""NumPy's npy and npz, and MATLAB's mat."""

import math
import warnings
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy
from numpy.typing import NDArray

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.arrays.unpacked_size import check_matlab
from magscale.io.reading.formats.matrices.sparse import (
    SPARSE_INDICES,
    SPARSE_MEMBERS,
    read_sparse_npz,
    sparse_table,
)
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table, numbered

MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse")


def is_npz(members: list[str]) -> bool:
    return all(member.endswith(".npy") for member in members)


def read_npy(source: Source, options: ReadOptions) -> Table:
    with source.parsing("npy"):
        return array_table(source, _load_npy(source, source.stream, source.size, options))


def read_npz(source: Source, options: ReadOptions) -> Table:
    archive = source.archive()
    members = {name.removesuffix(".npy"): name for name in archive.namelist()}
    if members.keys() >= SPARSE_MEMBERS and not members.keys().isdisjoint(SPARSE_INDICES):
        return read_sparse_npz(source)
    with source.parsing("npz"):
        shapes = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                shape, dtype = _npy_header(stream)
            if dtype.kind not in "US" or name == options.item or len(members) == 1:
                shapes[name] = shape
        member = members[choose_array(source, shapes, options.item)]
        with archive.open(member) as stream:
            size = archive.getinfo(member).file_size
            return array_table(source, _load_npy(source, stream, size, options))


def read_mat(source: Source, options: ReadOptions) -> Table:
    import scipy.io

    stream: Any = source.stream  # SciPy's stubs know only paths
    with source.parsing("MATLAB"), warnings.catch_warnings(action="ignore"):
        if source.head(6) == b"MATLAB":  # version 4 is never compressed
            check_matlab(source)
        contents = scipy.io.whosmat(stream)
        kinds = {name: kind for name, _, kind in contents}
        shapes = {
            name: shape
            for name, shape, kind in contents
            if kind.startswith(MATLAB_NUMBERS) and not name.startswith("__")
        }
        if not shapes:
            raise source.error(
                "it holds no numeric matrix. Save one outside any struct, cell or table."
            )
        name = choose_array(source, shapes, options.item)
        if not (options.precomputed and kinds[name] == "sparse"):
            check_array_shape(source, shapes[name], 8, options)
        stream.seek(0)
        array: Any = scipy.io.loadmat(stream, variable_names=[name])[name]
        if not isinstance(array, np.ndarray):  # sparse
            if options.precomputed:
                return sparse_table(source, array)
            array = array.tocsc()
            array.check_format()
            array = array.toarray()
        return array_table(source, array)


def choose_array(source: Source, shapes: dict[str, tuple[int, ...]], wanted: str | None) -> str:
    """A lone matrix among vectors and scalars is the data; any other choice is the user's."""
    matrices = [name for name, shape in shapes.items() if len(shape) >= 2 and min(shape) > 1]
    if wanted is None and len(matrices) == 1:
        wanted = matrices[0]
    name = source.choose("array", list(shapes), wanted)
    if len(shapes) > 1:
        source.note("read the array {}; {item} chooses another", quoted(name), kind="item")
    return name


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    # Version 3 differs from 2 only in how field names are encoded, which sizes do not depend on.
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    return shape, dtype


def _load_npy(source: Source, stream: IO[bytes], size: int, options: ReadOptions) -> NDArray[Any]:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise source.error(
            "it holds pickled Python objects, which can run code and are never loaded. "
            "Save np.asarray(data, dtype=float) instead."
        )
    needed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if needed > present:
        raise source.error(
            "the file is cut off: an array of shape {} needs {:,} bytes, and {:,} are there. Copy "
            "or save it again.",
            shape,
            needed,
            present,
        )
    check_array_shape(source, shape, dtype.itemsize, options)
    stream.seek(0)
    # NumPy reads a real file by its descriptor, which would bypass a decompressor.
    array = npy.read_array(_ReadOnly(stream), allow_pickle=False)
    if stream.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        raise source.error("several arrays were saved to it in a row. Stack them into one.")
    return array


class _ReadOnly:
    def __init__(self, stream: IO[bytes]) -> None:
        self.read = stream.read


def check_array_shape(
    source: Source, shape: tuple[int, ...], item: int, options: ReadOptions
) -> None:
    if len(shape) not in (1, 2):
        raise source.error(
            "the array has shape {}, and it must have a row for each point. Reshape it to "
            "(points, dimensions).",
            shape,
        )
    if not options.precomputed:  # a condensed matrix is far longer than its number of points
        limits.check_shape(source.name, shape[0], math.prod(shape[1:]))
    limits.check_room(source.name, math.prod(shape) * (item + 9))


def array_table(source: Source, array: NDArray[Any]) -> Table:
    if array.size == 0:
        raise source.error("the array is empty: its shape is {}.", array.shape)
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        columns = [_arrow_column(source, array[name]) for name in names]
        return Table(names, numbered(iter([pa.record_batch(columns, names=names)])))
    if array.dtype.kind not in "biuf":
        raise source.error("the array holds {}, and it must hold real numbers.", array.dtype.name)
    return Table([], array=array.reshape(len(array), -1))


def _arrow_column(source: Source, field: NDArray[Any]) -> pa.Array:
    if field.dtype.kind in "cV" or field.ndim > 2:
        raise source.error("each field must hold real numbers, vectors of them, or text.")
    if field.dtype.kind == "S":
        field = np.strings.decode(field, "utf-8", "replace")
    flat = pa.array(field.astype(field.dtype.newbyteorder("=")).ravel())
    return flat if field.ndim == 1 else pa.FixedSizeListArray.from_arrays(flat, field.shape[1])
