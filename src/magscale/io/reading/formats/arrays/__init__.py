"""Formats that hold one array, or several by name."""

from magscale.io.reading.formats.arrays import ndarrays
from magscale.io.reading.formats.format import Format, Head


def _is_matlab_4(head: Head) -> bool:
    """It has no signature, so its suffix must help."""
    return head.source.name.lower().endswith(".mat") and b"\0" in head.start[:4]


FORMATS = (
    Format.signed(b"\x93NUMPY", ndarrays.read_npy),
    Format.zipped(ndarrays.is_npz, ndarrays.read_npz, has_items=True),
    Format.signed(b"MATLAB 5.0 MAT", ndarrays.read_mat, has_items=True),
    Format(_is_matlab_4, ndarrays.read_mat, has_items=True),
    Format.signed(
        b"MATLAB 7.3 MAT", "a MATLAB 7.3 file, which is HDF5. Save it with save(..., '-v7')."
    ),
    Format.signed(b"\x89HDF", "an HDF5 file. Save the points as npy or Parquet."),
)
