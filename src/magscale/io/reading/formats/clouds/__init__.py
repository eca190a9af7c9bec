"""Meshes and scans, whose points are in space."""

from magscale.io.reading.formats.clouds import mesh
from magscale.io.reading.formats.format import Format

FORMATS = (
    Format.signed(
        b"ply\nformat binary", "a binary PLY mesh. Save it as text, or its vertices as npy."
    ),
    Format.text(mesh.is_ply, mesh.read_ply),
    Format.text(mesh.is_off, mesh.read_off),
    Format.text(mesh.is_obj, mesh.read_obj),
)
