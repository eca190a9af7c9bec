"""HDF5 files: which format one is in, and the arrays of those that are in no other."""

import posixpath
from dataclasses import replace
from typing import Any

import numpy as np

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats.arrays import biom, h5ad
from magscale.io.reading.formats.arrays.hdf5_file import SPARSE_ENCODINGS, Hdf5File, open_hdf5
from magscale.io.reading.formats.arrays.ndarrays import MATLAB_NUMBERS, choose_array
from magscale.io.reading.formats.arrays.plain_file import is_plain_file
from magscale.io.reading.formats.format import Head
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table

SIGNATURE = b"\x89HDF\r\n\x1a\n"
SMALLEST_USER_BLOCK = 512
LARGEST_PACKED_USER_BLOCK = 2**16  # looking further would slow down every compressed table
MATLAB_SPARSE_PARTS = ("data", "ir", "jc")
UNKNOWN_SHAPE = (2, 2)  # of what lies in another file, which may well be the matrix that is meant

# Formats whose arrays would be misread one by one, by the members that their groups have.
_BY_GENES = "which has a row for each gene. Read it with Scanpy, and save it as h5ad."
REFUSED = {
    ("barcodes", "data", "indices", "indptr"): f"a Cell Ranger matrix, {_BY_GENES}",
    ("matrix", "row_attrs", "col_attrs"): f"a Loom file, {_BY_GENES}",
    ("cell.names", "assays"): "an h5Seurat file. Convert it to h5ad.",
}


def is_hdf5(head: Head) -> bool:
    """The signature comes first, or after a user block whose size is a power of two."""
    if head.start.startswith((SIGNATURE[:4], b"MATLAB 7.3 MAT")):
        return True
    if head.start[257:262] == b"ustar":  # a tar archive's first member starts at 512 too
        return False
    source, start = head.source, SMALLEST_USER_BLOCK
    while start < source.size and (is_plain_file(source) or start <= LARGEST_PACKED_USER_BLOCK):
        source.stream.seek(start)
        if source.stream.read(len(SIGNATURE)) == SIGNATURE:
            return True
        start *= 2
    source.stream.seek(0)
    return False


def read_hdf5(source: Source, options: ReadOptions) -> Table:
    with open_hdf5(source) as file:
        if biom.is_biom_hdf5(file):
            return biom.read_biom_hdf5(file, options)
        if h5ad.is_h5ad(file):
            return h5ad.read_h5ad(file, options)
        shapes = _shapes(file)
        if (wanted := options.item) is not None:
            wanted = wanted.strip("/")
            if (shape := _shape(file, wanted)) is not None:  # it may have a second path
                shapes[wanted] = shape
        return _read_array(file, choose_array(source, shapes, wanted), options)


def _shapes(file: Hdf5File) -> dict[str, tuple[int, ...]]:
    """The arrays of numbers, by path. One that has several paths is listed once."""
    shapes: dict[str, tuple[int, ...]] = {}
    paths, seen = [""], set()
    for path in paths:
        try:
            node = file.find(path)
        except InputError:
            shapes[path] = UNKNOWN_SHAPE
            continue
        if node is None or node.id in seen or path in ("#refs#", "#subsystem#"):  # MATLAB's own
            continue
        seen.add(node.id)
        if (shape := _shape(file, path)) is not None:
            shapes[path] = shape
        elif file.is_group(node):
            members = file.members(path)
            _refuse_other_formats(file, path, set(members))
            paths += [posixpath.join(path, member) for member in members]
    return shapes


def _refuse_other_formats(file: Hdf5File, path: str, members: set[str]) -> None:
    if file.attribute(path, "pandas_type") is not None:
        raise file.source.error(
            "it is a store of pandas, which splits columns by type. Save the frame with to_parquet."
        )
    for marks, what in REFUSED.items():
        if members.issuperset(marks):
            raise file.source.error("it is {}", what)


def _shape(file: Hdf5File, path: str) -> tuple[int, ...] | None:
    """None for all but an array of numbers."""
    node = file.find(path)
    if (rows := file.attribute(path, "MATLAB_sparse")) is not None:
        return rows, file.find(f"{path}/jc").size - 1
    if file.attribute(path, "encoding-type") in SPARSE_ENCODINGS:
        return tuple(file.attribute(path, "shape"))
    if not file.is_dataset(node) or node.shape is None or node.dtype.kind in "OS":
        return None
    kind = file.attribute(path, "MATLAB_class") or "double"  # its text is stored as integers
    if not kind.startswith(MATLAB_NUMBERS) or file.attribute(path, "MATLAB_empty"):
        return None
    return tuple(node.shape[::-1] if _is_transposed(file, path) else node.shape)


def _is_transposed(file: Hdf5File, path: str) -> bool:
    """MATLAB and Octave store arrays by columns."""
    by_octave = file.attribute(posixpath.dirname(path), "OCTAVE_NEW_FORMAT")
    return bool(file.attribute(path, "MATLAB_class") or by_octave)


def _read_array(file: Hdf5File, path: str, options: ReadOptions) -> Table:
    shape: Any = _shape(file, path)
    if file.attribute(path, "MATLAB_sparse") is not None:
        return file.sparse_matrix(path, shape, by_rows=False, parts=MATLAB_SPARSE_PARTS)
    if file.is_dataset(node := file.find(path)) and node.dtype.names == ("real", "imag"):
        raise file.source.error("the array holds complex numbers, and it must hold real ones.")
    if any(file.attribute(path, name) is not None for name in ("scale_factor", "add_offset")):
        raise file.source.error(
            "{} is packed with a scale or an offset, as in NetCDF. Save its true values as npy.",
            quoted(path),
        )
    table = file.matrix(path, options, _is_transposed(file, path))
    for name in "_FillValue", "missing_value":  # NetCDF's marks of a missing value
        if table.array is not None and (mark := file.attribute(path, name)) is not None:
            table = replace(table, array=np.where(np.isin(table.array, mark), np.nan, table.array))
    return table
