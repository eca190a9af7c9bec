"""What the start of a file shows, for the workflow's plan, which cannot wait for all of it."""

from pathlib import Path

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading.formats import read_table
from magscale.io.reading.gather import takes_fingerprints
from magscale.io.reading.source import open_source


def has_plain_numbers(path: Path, options: ReadOptions) -> bool:
    """Whether the points are surely read from numbers, and not from strings of bits or SMILES."""
    try:
        with open_source(path) as source:
            return not takes_fingerprints(source, read_table(source, options), options)
    except InputError:  # it is reported when the file is read for use
        return False
