"""Formats of text that their first lines reveal. Any other text is a delimited table."""

from magscale.io.dataset import ReadOptions
from magscale.io.source import Source
from magscale.io.table import Table
from magscale.io.text import mesh, phylip, word_vectors
from magscale.io.text.delimited import read_delimited
from magscale.io.text.lines import read_chunks

FORMATS = (
    (mesh.is_ply, mesh.read_ply),
    (mesh.is_off, mesh.read_off),
    (mesh.is_obj, mesh.read_obj),
    (phylip.is_phylip, phylip.read_phylip),
    (word_vectors.is_word2vec, word_vectors.read_word_vectors),
    (word_vectors.is_glove, word_vectors.read_word_vectors),
)


def read_text(source: Source, options: ReadOptions) -> Table:
    if options.delimiter is None and (chunk := next(read_chunks(source, options.encoding), None)):
        head = [line for _, line in chunk.lines()]
        for recognises, read in FORMATS:
            if recognises(head, options):
                return read(source, options)
    return read_delimited(source, options)
