"""Molecules, whose points are their fingerprints."""

from magscale.io.reading.formats.format import Format

FORMATS: tuple[Format, ...] = ()
