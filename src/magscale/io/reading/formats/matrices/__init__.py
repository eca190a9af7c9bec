"""Formats made for sparse matrices, distances and graphs."""

from magscale.io.reading.formats.format import Format
from magscale.io.reading.formats.matrices import edge_text, matrix_market, phylip

FORMATS = (
    Format(matrix_market.is_matrix_market, matrix_market.read_matrix_market),
    Format(edge_text.is_edge_text, edge_text.read_edge_text, is_text=True),
    Format.text(phylip.is_phylip, phylip.read_phylip),
)
