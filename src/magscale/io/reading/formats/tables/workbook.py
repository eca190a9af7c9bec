"""Excel's xlsx."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from magscale.io.dataset import ReadOptions
from magscale.io.reading.numbers import proven_decimal_mark, spells_datum
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table
from magscale.io.reading.text.cells import blocks_of_rows
from magscale.io.reading.text.dialect import Row, is_comment
from magscale.io.reading.text.layout import find_layout
from magscale.io.reading.text.triangle import find_triangle, read_triangle

SAMPLE_ROWS = 200
SHEET_ROWS = 2**20  # Excel's own limit

SheetRow = tuple[int, list[Any]]


def is_xlsx(members: list[str]) -> bool:
    return any(member.startswith("xl/") for member in members)


def read_xlsx(source: Source, options: ReadOptions) -> Table:
    rows = _filled_rows(source, _choose_sheet(source, options))
    sample = list(islice(rows, SAMPLE_ROWS))
    typed_in = (cell for _, cells in sample for cell in cells if isinstance(cell, str))
    decimal = options.decimal or proven_decimal_mark(typed_in)
    width = max((len(cells) for _, cells in sample), default=0)
    spelled = [_spell(row, width, decimal) for row in sample]
    if options.distances and (triangle := find_triangle(spelled)):
        every = chain(spelled, (_spell(row, 0, decimal) for row in rows))
        return read_triangle(source, triangle, every, decimal, "row")
    layout = find_layout(source, spelled, options, "row", whole=len(sample) < SAMPLE_ROWS)
    width = len(layout.names)
    body = (_spell(row, width, decimal) for row in chain(sample, rows) if row[0] >= layout.start)
    blocks = blocks_of_rows(source, body, width, "row", options.drop_missing)
    return Table(layout.names, blocks, index=layout.index, typed=False, decimal=decimal)


def _choose_sheet(source: Source, options: ReadOptions) -> Any:
    import openpyxl

    # openpyxl warns of styles and extensions that it drops, and none of them bears on values.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.parsing("xlsx"):
        book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state a size that leaves rows out
    wanted = options.item
    usable = [
        title
        for title, sheet in sheets.items()
        if title == wanted or (sheet.sheet_state == "visible" and _has_numbers(source, sheet))
    ]
    if not usable and options.holds == "edge list":  # which may have only names
        usable = list(sheets)
    title = source.choose("sheet", usable, wanted)
    if len(sheets) > 1:
        source.note("read the sheet {}; {item} chooses another", quoted(title), kind="item")
    return sheets[title]


def _has_numbers(source: Source, sheet: Any) -> bool:
    rows = islice(_filled_rows(source, sheet), SAMPLE_ROWS)
    return any(spells_datum(str(cell)) for _, cells in rows for cell in cells)


def _filled_rows(source: Source, sheet: Any) -> Iterator[SheetRow]:
    with source.parsing("xlsx"):
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > SHEET_ROWS:
                raise source.error(f"the sheet has over {SHEET_ROWS:,} rows, so it is damaged.")
            cells = list(values)
            while cells and cells[-1] is None:
                cells.pop()
            if cells and not (len(cells) == 1 and is_comment(str(cells[0]))):
                yield number, cells


def _spell(row: SheetRow, width: int, decimal: str | None) -> Row:
    """Cells as text, so that numbers and numbers typed in as text are read alike."""
    number, values = row
    cells = ["" if value is None else str(value) for value in values]
    if decimal == ",":
        cells = [
            cell.replace(".", ",") if isinstance(value, float) else cell
            for cell, value in zip(cells, values, strict=True)
        ]
    return Row(number, cells + [""] * (width - len(cells)))
