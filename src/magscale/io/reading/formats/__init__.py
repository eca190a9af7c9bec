"""The formats of users' files. Each is a module that returns a `Table`, named in its folder."""

from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats import arrays, clouds, matrices, molecules, refused, tables
from magscale.io.reading.formats.format import Format, Head
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table

# The first that recognises a file takes it. Text is tried last, and a plain table last of all.
_FAMILIES = clouds, matrices, molecules, arrays, tables, refused
FORMATS: list[Format] = sorted(
    (each for family in _FAMILIES for each in family.FORMATS), key=lambda each: each.is_text
)


def read_table(source: Source, options: ReadOptions) -> Table:
    head = Head(source, options)
    found = next(each for each in FORMATS if each.recognises(head))
    if isinstance(found.read, str):
        raise source.error("it is {}", found.read)
    if options.item is not None and not found.has_items:
        raise source.error("{item} chooses a sheet or an array, and this format holds only one.")
    return found.read(source, options)
