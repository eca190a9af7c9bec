"""What the formats of meshes and scans share: x, y and z are the only coordinates."""

from collections.abc import Iterator

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading.source import Source, listing
from magscale.io.reading.table import Block, Table

AXES = ["x", "y", "z"]
NORMAL = ["nx", "ny", "nz"]
COLOUR = ["red", "green", "blue"]


def cloud_table(
    source: Source,
    names: list[str],
    blocks: Iterator[Block],
    row_word: str = "line",
    axes: list[str] = AXES,
) -> Table:
    """Colours, normals and the like are labels, unless the user names them as coordinates."""
    others = frozenset(at for at, name in enumerate(names) if name.lower() not in axes)
    typed = row_word != "line"
    return Table(
        names, blocks, index=others, typed=typed, stated_coordinates=True, row_word=row_word
    )


def require_axes(source: Source, options: ReadOptions, names: list[str]) -> None:
    if not options.columns and not any(name.lower() in AXES for name in names):
        raise source.error(
            "its points have no x, y or z, but {}. If they are packed, as in compressed splats, "
            "save them unpacked. Otherwise name the coordinates with {columns}.",
            listing(names) or "nothing else either",
        )


def require_points(source: Source, count: int) -> None:
    if not count:
        raise source.error("it holds no points.")


def names_columns(options: ReadOptions) -> bool:
    """Whether the user may want more of a vertex than its position."""
    return bool(options.columns or options.id or options.exclude or options.abundance)


def note_vertices(source: Source, kind: str) -> None:
    source.note("read only the vertices of this {} mesh", kind, kind="format")


def cut_off(source: Source, kind: str) -> InputError:
    return source.error(
        "this {} file is cut off or damaged: it is shorter than its header says. Copy or save it "
        "again.",
        kind,
        kind="damaged",
    )
