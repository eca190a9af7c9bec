"""The formats of users' files. Each is a module here that returns a `Table`, and an entry below."""

from collections.abc import Callable
from dataclasses import dataclass

from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats import (
    columnar,
    delimited,
    mesh,
    ndarrays,
    phylip,
    sparse,
    word_vectors,
    workbook,
)
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table
from magscale.io.reading.text.lines import read_chunks
from magscale.lazy import cached_property


class Head:
    """What a format is known by. The content decides, since names mislead and a pipe has none."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.start = source, options, source.head(512)

    @cached_property
    def lines(self) -> list[str]:
        """The first lines that are not blank. A binary file is refused here."""
        chunk = next(read_chunks(self.source, self.options.encoding), None)
        return [line for _, line in chunk.lines()] if chunk else []


Test = Callable[[Head], bool]


@dataclass(frozen=True)
class Format:
    recognises: Test
    read: Callable[[Source, ReadOptions], Table] | str  # or why it is refused, and the way out
    has_items: bool = False  # several sheets or arrays, of which the option `item` chooses one


def _signature(*starts: bytes) -> Test:
    return lambda head: head.start.startswith(starts)


def _zip(test: Callable[[list[str]], bool]) -> Test:
    """`test` is given the names of the members."""
    is_zip = _signature(b"PK\3\4", b"PK\5\6")
    return lambda head: is_zip(head) and test(head.source.archive().namelist())


def _text(test: Callable[[list[str], ReadOptions], bool]) -> Test:
    """`test` is given the first lines. A delimiter from the user says that the file is a table."""
    return lambda head: (
        head.options.delimiter is None and bool(head.lines) and test(head.lines, head.options)
    )


def _is_matlab_4(head: Head) -> bool:
    """It has no signature, so its suffix must help."""
    return head.source.name.lower().endswith(".mat") and b"\0" in head.start[:4]


def _is_tar(head: Head) -> bool:
    return head.start[257:262] == b"ustar" and b"\0" in head.start


REFUSED = {
    b"MATLAB 7.3 MAT": "a MATLAB 7.3 file, which is HDF5. Save it with save(..., '-v7').",
    b"\x89HDF": "an HDF5 file. Save the points as npy or Parquet.",
    b"\xd0\xcf\x11\xe0": "an old xls file, or has a password. Save it as xlsx or CSV.",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or pipe it in from zstdcat.",
    b"ply\nformat binary": "a binary PLY mesh. Save it as text, or its vertices as npy.",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull.",
    **{
        bytes([0x80, protocol]): "a pickle, which can run code. Save it as npy or Parquet."
        for protocol in range(2, 6)
    },
}
# The first that recognises a file takes it. Binary formats must stand before those of text.
FORMATS = (
    Format(_signature(b"\x93NUMPY"), ndarrays.read_npy),
    Format(_signature(b"PAR1\x15"), columnar.read_parquet),
    Format(_signature(b"ARROW1\0", b"FEA1\0", b"\xff\xff\xff\xff"), columnar.read_feather),
    Format(_signature(b"MATLAB 5.0 MAT"), ndarrays.read_mat, has_items=True),
    Format(_signature(b"%%MatrixMarket"), sparse.read_matrix_market),
    *(Format(_signature(start), refusal) for start, refusal in REFUSED.items()),
    Format(_zip(workbook.is_xlsx), workbook.read_xlsx, has_items=True),
    Format(_zip(ndarrays.is_npz), ndarrays.read_npz, has_items=True),
    Format(_zip(bool), "a zip archive, and neither xlsx nor npz. Unpack or convert it."),
    Format(_is_tar, "a tar archive. Unpack it."),
    Format(_is_matlab_4, ndarrays.read_mat, has_items=True),
    Format(_text(mesh.is_ply), mesh.read_ply),
    Format(_text(mesh.is_off), mesh.read_off),
    Format(_text(mesh.is_obj), mesh.read_obj),
    Format(_text(phylip.is_phylip), phylip.read_phylip),
    Format(_text(word_vectors.is_word2vec), word_vectors.read_word_vectors),
    Format(_text(word_vectors.is_glove), word_vectors.read_word_vectors),
    Format(lambda head: True, delimited.read_delimited),
)


def read_table(source: Source, options: ReadOptions) -> Table:
    head = Head(source, options)
    found = next(each for each in FORMATS if each.recognises(head))
    if isinstance(found.read, str):
        raise source.error("it is {}", found.read)
    if options.item is not None and not found.has_items:
        raise source.error("{item} chooses a sheet or an array, and this format holds only one.")
    return found.read(source, options)
