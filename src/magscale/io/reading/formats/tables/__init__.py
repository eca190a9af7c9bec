"""Formats with a row for each point, and perhaps labels beside its numbers."""

from magscale.io.reading.formats.format import Format
from magscale.io.reading.formats.tables import columnar, delimited, svmlight, word_vectors, workbook
from magscale.io.reading.formats.tables.json.parsing import is_json
from magscale.io.reading.formats.tables.json.tables import read_json

FORMATS = (
    Format.signed(b"PAR1\x15", columnar.read_parquet),
    Format.signed((b"ARROW1\0", b"FEA1\0", b"\xff\xff\xff\xff"), columnar.read_feather),
    Format.zipped(workbook.is_xlsx, workbook.read_xlsx, has_items=True),
    # Before the formats of text, which refuse a line as long as a whole JSON file.
    Format(is_json, read_json, has_items=True),
    Format(svmlight.is_svmlight, svmlight.read_svmlight, is_text=True),
    Format.text(word_vectors.is_word2vec, word_vectors.read_word_vectors),
    Format.text(word_vectors.is_glove, word_vectors.read_word_vectors),
    Format(lambda head: True, delimited.read_delimited, is_text=True),
)
