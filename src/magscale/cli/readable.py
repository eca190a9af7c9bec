"""A summary's paragraphs and tables as text for a terminal."""

from collections.abc import Iterable

from rich.cells import cell_len, set_cell_size

from magscale.cli.console import wrapped
from magscale.frontend.summary import Block, Report, Table
from magscale.present.text import printable, shortened

ROWS_SHOWN, LABELS_SHOWN = 20, 4


def as_text(blocks: Iterable[Block]) -> str:
    """An empty line parts two blocks."""
    return "\n\n".join(
        wrapped(printable(block)) if isinstance(block, str) else align(block) for block in blocks
    )


def describe_rows(caption: str, column: str, entries: list[Report]) -> str:
    """A listing, given its `entries`."""
    names = list(entries[0]["labels"])[:LABELS_SHOWN]
    cells = [
        [row["row"], row[column], *(shortened(row["labels"][name] or "") for name in names)]
        for row in entries[:ROWS_SHOWN]
    ]
    lines = [as_text([caption]), align([["row (from 0)", column, *map(shortened, names)], *cells])]
    if len(entries) > ROWS_SHOWN:
        lines.append(f"and {len(entries) - ROWS_SHOWN:,} more, which -o and --json give")
    return "\n".join(lines)


def align(rows: Table) -> str:
    """Rows of cells as columns of text. On a terminal, the last column wraps within itself."""
    cells = [[_spell(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*cells, strict=True)][:-1]
    start = sum(widths)
    lines = (
        "".join(map(set_cell_size, row, widths)) + wrapped(row[-1], start, start) for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def _spell(cell: object) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else printable(str(cell))
