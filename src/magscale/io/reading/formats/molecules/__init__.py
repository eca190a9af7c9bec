"""Molecules, whose points are their fingerprints."""

from magscale.io.reading.formats.format import Format
from magscale.io.reading.formats.molecules import fps, smi

FORMATS = (
    Format(fps.is_fps, fps.read_fps, is_text=True),
    Format(smi.is_smi, smi.read_smi, is_text=True),
)
