"""The parts of an HDF5 file, read within the limits and without leaving the file."""

import math
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.arrays.ndarrays import array_table, check_array_shape
from magscale.io.reading.formats.arrays.plain_file import plain_file
from magscale.io.reading.formats.matrices.sparse import BYTES_PER_ENTRY, sparse_table
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table

MOST_SOFT_LINKS = 16  # as in HDF5 itself
SPARSE_PARTS = ("data", "indices", "indptr")
SPARSE_ENCODINGS = ("csr_matrix", "csc_matrix")
TEXTS_AT_ONCE = 2**14


class Hdf5File:
    """Methods take paths, and h5py is never left to resolve one, since it follows any link."""

    def __init__(self, source: Source, h5py: Any, root: Any) -> None:
        self.source, self._h5py, self._root = source, h5py, root
        self._unpacked = 0

    def find(self, path: str) -> Any:
        """The group or data set at `path`, or None."""
        node, parts, links = self._root, path.split("/"), 0
        while parts:
            if (part := parts.pop(0)) in ("", "."):
                continue
            link = node.get(part, getlink=True) if self.is_group(node) else None
            if link is None or links > MOST_SOFT_LINKS:
                return None
            if isinstance(link, self._h5py.HardLink):
                node = node[part]
            elif isinstance(link, self._h5py.SoftLink):
                node = self._root if link.path.startswith("/") else node
                parts, links = link.path.split("/") + parts, links + 1
            else:
                raise self._elsewhere(path, "a link to another file")
        if self.is_dataset(node) and node.is_virtual:
            raise self._elsewhere(path, "a virtual data set")
        if self.is_dataset(node) and node.external:
            raise self._elsewhere(path, "stored in another file")
        return node

    def is_group(self, node: Any) -> bool:
        return isinstance(node, self._h5py.Group)

    def is_dataset(self, node: Any) -> bool:
        return isinstance(node, self._h5py.Dataset)

    def is_text(self, node: Any) -> bool:
        return self.is_dataset(node) and self._h5py.check_string_dtype(node.dtype) is not None

    def members(self, path: str) -> list[str]:
        """The names in a group, or none if there is no such group."""
        return list(node) if self.is_group(node := self.find(path)) else []

    def attribute(self, path: str, name: str) -> Any:
        """Its value as a number, text or list, or None."""
        value = None if (node := self.find(path)) is None else node.attrs.get(name)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        return [_decoded(each) for each in value] if isinstance(value, list) else _decoded(value)

    def values(self, path: str) -> NDArray[Any]:
        return np.asarray(self._checked(path)[()])

    def texts(self, path: str) -> pa.Array:
        """The entries of a data set as text, row after row."""
        dataset = self._checked(path)
        if not self.is_text(dataset):
            return pa.array(dataset[()].ravel().tolist()).cast(pa.string())
        pieces = [pa.array([], pa.string())]
        for start in range(0, len(dataset), TEXTS_AT_ONCE):  # their lengths are not declared
            texts = dataset.asstr("utf-8", "replace")[start : start + TEXTS_AT_ONCE]
            pieces.append(pa.array(texts.ravel(), pa.string()))
            self._count(pieces[-1].nbytes)
        return pa.concat_arrays(pieces)

    def matrix(self, path: str, options: ReadOptions, transposed: bool = False) -> Table:
        """A data set, or a group that holds a sparse matrix as anndata writes one."""
        if (encoding := self.attribute(path, "encoding-type")) in SPARSE_ENCODINGS:
            shape = self.attribute(path, "shape")
            return self.sparse_matrix(path, shape, by_rows=encoding == "csr_matrix")
        dataset = self._dataset(path)
        shape = dataset.shape[::-1] if transposed else dataset.shape
        check_array_shape(self.source, shape, dataset.dtype.itemsize, options)
        values = self.values(path)
        return array_table(self.source, values.T if transposed else values)

    def sparse_matrix(
        self, path: str, shape: list[int], by_rows: bool, parts: tuple[str, ...] = SPARSE_PARTS
    ) -> Table:
        paths = [posixpath.join(path, part) for part in parts]
        limits.check_shape(self.source.name, shape[0], 0)
        limits.check_room(self.source.name, BYTES_PER_ENTRY * self._dataset(paths[0]).size)
        data, indices, starts = (self.values(each).ravel() for each in paths)
        if data.dtype.kind in "biuf":  # SciPy takes neither float16 nor another byte order
            data = data.astype(np.float64)
        if starts[-1] != len(data):  # SciPy would drop the rest
            raise ValueError(f"{path} has {len(data):,} entries, and lists {starts[-1]:,}")
        build: Any = sparse.csr_array if by_rows else sparse.csc_array
        return sparse_table(self.source, build((data, indices, starts), shape=tuple(shape)))

    def _dataset(self, path: str) -> Any:
        if not self.is_dataset(dataset := self.find(path)):
            raise ValueError(f"it lacks the data set {quoted(path)}")
        return dataset

    def _checked(self, path: str) -> Any:
        dataset = self._dataset(path)
        self._count(dataset.nbytes)
        chunk = math.prod(dataset.chunks or [0]) * dataset.dtype.itemsize  # is unpacked whole
        limits.check_unpacked(self.source.name, chunk, self.source.size)
        limits.check_room(self.source.name, dataset.nbytes + chunk)
        if dataset.size and not dataset.id.get_storage_size():
            raise self.source.error(
                "the data set {} was created, and never filled. Save it again.", quoted(path)
            )
        storage = dataset.id.get_create_plist()
        for code, *_ in map(storage.get_filter, range(storage.get_nfilters())):
            if not self._h5py.h5z.filter_avail(code):
                raise self.source.error(
                    "the data set {} is compressed with HDF5's filter {}, which needs a plugin. "
                    "Save it with gzip compression, or with none.",
                    quoted(path),
                    code,
                )
        return dataset

    def _count(self, size: int) -> None:
        self._unpacked += size
        limits.check_unpacked(self.source.name, self._unpacked, self.source.size)

    def _elsewhere(self, path: str, what: str) -> InputError:
        return self.source.error(
            "{} is {}, and is not followed. Name the file that holds the data, or save the "
            "values themselves in this one.",
            quoted(path),
            what,
            kind="link",
        )


@contextmanager
def open_hdf5(source: Source) -> Iterator[Hdf5File]:
    h5py = source.library("h5py", "HDF5 (also h5ad, BIOM 2 and MATLAB 7.3)", "hdf5")
    with plain_file(source) as stream, source.parsing("HDF5"), h5py.File(stream, "r") as root:
        yield Hdf5File(source, h5py, root)


def _decoded(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
