"""Meshes and scans, whose points are in space."""

from magscale.io.reading.formats.clouds import las, obj, off, pcd, ply, pts, stl
from magscale.io.reading.formats.format import Format

_AS_PLY = "Save it as PLY, as CloudCompare can."
_STL = "an STL mesh, which repeats each vertex for each triangle. Save it as PLY or OBJ."

FORMATS = (
    Format(ply.is_binary_ply, ply.read_binary_ply),
    Format(las.is_las, las.read_las),
    Format(pcd.is_binary_pcd, f"a binary PCD cloud. {_AS_PLY}"),
    Format(off.is_binary_off, "a binary OFF mesh. Save it as text, or as PLY."),
    Format(stl.is_binary_stl, _STL),
    Format.signed(b"ASTM-E57", "an E57 scan. Save it as LAS or PLY, as CloudCompare can."),
    Format.text(ply.is_text_ply, ply.read_text_ply),
    Format.text(pcd.is_pcd, pcd.read_pcd),
    Format.text(stl.is_text_stl, _STL),
    Format(off.is_off, off.read_off, is_text=True),
    Format(obj.is_obj, obj.read_obj, is_text=True),
    Format.text(pts.is_ptx, f"a PTX scan, whose points have yet to be moved into place. {_AS_PLY}"),
    Format.text(pts.is_xyz, pts.read_xyz),
    Format.text(pts.is_pts, pts.read_pts),
)
