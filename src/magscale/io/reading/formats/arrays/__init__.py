"""Formats that hold one array, or several by name."""

from magscale.io.reading.formats.arrays import biom, hdf5, ndarrays, safetensors
from magscale.io.reading.formats.format import Format, Head


def _is_matlab_4(head: Head) -> bool:
    """It has no signature, so its suffix must help."""
    return head.source.name.lower().endswith(".mat") and b"\0" in head.start[:4]


FORMATS = (
    Format.signed(b"\x93NUMPY", ndarrays.read_npy),
    Format.zipped(ndarrays.is_npz, ndarrays.read_npz, has_items=True),
    Format.signed(b"MATLAB 5.0 MAT", ndarrays.read_mat, has_items=True),
    Format(hdf5.is_hdf5, hdf5.read_hdf5, has_items=True),
    Format(safetensors.is_safetensors, safetensors.read_safetensors, has_items=True),
    Format(_is_matlab_4, ndarrays.read_mat, has_items=True),
    Format(biom.is_biom_json, biom.read_biom_json, has_items=True),
    Format(biom.is_biom_text, biom.read_biom_text, has_items=True, is_text=True),
    Format.zipped(
        biom.is_qiime_artifact,
        "a QIIME 2 artifact. Unzip it, and name the file in its folder data, such as "
        "feature-table.biom.",
    ),
)
