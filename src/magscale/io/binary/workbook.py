"""Excel's xlsx."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from magscale.io.dataset import ReadOptions
from magscale.io.numbers import proven_decimal_mark, spells_datum
from magscale.io.source import Source, quoted
from magscale.io.table import Block, Table
from magscale.io.text.cells import block_of_rows
from magscale.io.text.dialect import Row, is_comment
from magscale.io.text.layout import find_layout

SAMPLE_ROWS = 200
BLOCK_CELLS = 2**16
SHEET_ROWS = 2**20  # Excel's own limit

SheetRow = tuple[int, list[Any]]


def read_xlsx(source: Source, options: ReadOptions) -> Table:
    rows = _filled_rows(source, _choose_sheet(source, options.item))
    sample = list(islice(rows, SAMPLE_ROWS))
    typed_in = (cell for _, cells in sample for cell in cells if isinstance(cell, str))
    decimal = options.decimal or proven_decimal_mark(typed_in)
    width = max((len(cells) for _, cells in sample), default=0)
    layout = find_layout(source, [_spell(row, width, decimal) for row in sample], options, "row")
    width = len(layout.names)

    def blocks() -> Iterator[Block]:
        body = (
            _spell(row, width, decimal) for row in chain(sample, rows) if row[0] >= layout.start
        )
        while batch := list(islice(body, max(SAMPLE_ROWS, BLOCK_CELLS // width))):
            block = block_of_rows(source, batch, width, "row", options.drop_missing)
            if len(block.lines):
                yield block

    return Table(layout.names, blocks(), index=layout.index, typed=False, decimal=decimal)


def _choose_sheet(source: Source, wanted: str | None) -> Any:
    import openpyxl

    # openpyxl warns of styles and extensions that it drops, and none of them bears on values.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.parsing("xlsx"):
        book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state a size that leaves rows out
    usable = [
        title
        for title, sheet in sheets.items()
        if title == wanted or (sheet.sheet_state == "visible" and _has_numbers(source, sheet))
    ]
    title = source.choose("sheet", usable, wanted)
    if len(sheets) > 1:
        source.notes.append(f"read the sheet {quoted(title)}; --item chooses another")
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
