"""What the formats of meshes and scans share: x, y and z are the only coordinates."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from magscale.errors import InputError
from magscale.io.dataset import ReadOptions
from magscale.io.reading.numbers import proven_decimal_mark
from magscale.io.reading.source import Source, listing
from magscale.io.reading.table import Block, Table

AXES = ["x", "y", "z"]
NORMAL = ["nx", "ny", "nz"]
COLOUR = ["red", "green", "blue"]
COUNT = "[0-9]{1,18}"


def cloud_table(
    options: ReadOptions,
    names: list[str],
    blocks: Iterator[Block],
    row_word: str = "line",
    axes: list[str] = AXES,
) -> Table:
    """Colours, normals and the like are labels, unless the user names them as coordinates."""
    others = frozenset(at for at, name in enumerate(names) if name.lower() not in axes)
    table = Table(names, blocks, index=others, stated_coordinates=True, row_word=row_word)
    if row_word != "line":
        return table
    first = list(islice(blocks, 1))
    columns = [column for block in first for column in block.columns[:3]]
    cells = (cell for column in columns for cell in column[:300].to_pylist())
    # Some programs write the decimal comma of their user's language, and none groups thousands.
    decimal = options.decimal or ("," if proven_decimal_mark(cells) == "," else None)
    return replace(table, blocks=chain(first, blocks), typed=False, decimal=decimal)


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
