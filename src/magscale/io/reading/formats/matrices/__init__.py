"""Formats made for sparse matrices, distances and graphs."""

from magscale.io.reading.formats.format import Format
from magscale.io.reading.formats.matrices import phylip, sparse

FORMATS = (
    Format.signed(b"%%MatrixMarket", sparse.read_matrix_market),
    Format.text(phylip.is_phylip, phylip.read_phylip),
)
