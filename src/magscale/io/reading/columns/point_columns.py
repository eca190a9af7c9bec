"""Which column, if any, holds a whole point in each cell, and which reader it needs."""

import re

import numpy as np
import pyarrow as pa

from magscale.arrays import Floats
from magscale.io.dataset import ReadOptions
from magscale.io.reading.columns.column import is_label
from magscale.io.reading.columns.column_roles import ID_NAME, Selection
from magscale.io.reading.columns.fingerprint_columns import (
    BitColumn,
    HexColumn,
    SmilesColumn,
    are_bit_strings,
    are_hex_strings,
)
from magscale.io.reading.columns.smiles import are_smiles, names_smiles
from magscale.io.reading.columns.vector_column import VectorColumn, lists_numbers
from magscale.io.reading.numbers import PLAIN, parse_numbers, spells_missing, spells_vector
from magscale.io.reading.source import Source, listing, quoted
from magscale.io.reading.table import Block, Table, is_list, is_number, is_text
from magscale.messages import Option

SAMPLE_CELLS = 20
MANY_COLUMNS = 32  # more activities than this are rare, and so are shorter fingerprints
_CONTENTS = {VectorColumn: "vectors", BitColumn: "bits", SmilesColumn: "SMILES"}  # by priority

# Digits that could be bits or hex are left out.
_is_plain_number = re.compile(rf"(?![01]{{2,}}$|[0-9eE]{{16,}}$){PLAIN}").fullmatch

PointReader = type[VectorColumn]


def point_reader(
    cells: pa.Array, name: str, options: ReadOptions, chosen: bool = False
) -> PointReader | None:
    """Of a column that the user has `chosen`, less proof is asked."""
    takes_bits = not options.precomputed and options.holds in (None, "bits")
    if is_list(cells.type):
        if cells.type.value_type == pa.bool_() and takes_bits:
            return BitColumn
        return VectorColumn if is_number(cells.type.value_type) else None
    if _start_with_numbers(cells) or not (sample := _first_texts(cells)):
        return None
    if 2 * sum(spells_vector(cell) is not None for cell in sample) > len(sample):
        return VectorColumn
    if takes_bits and are_bit_strings([c.lstrip("'") for c in sample], options.holds == "bits"):
        return BitColumn
    if takes_bits and are_smiles(sample, bool(names_smiles(name))):
        return SmilesColumn
    if chosen and takes_bits and are_hex_strings(sample):
        return HexColumn
    return VectorColumn if chosen and 2 * sum(map(lists_numbers, sample)) > len(sample) else None


def find_points(
    source: Source, table: Table, selection: Selection, first: Block, options: ReadOptions
) -> tuple[int, PointReader] | None:
    """The column that holds the points, if the user has named none."""
    found = {
        at: point_reader(first.columns[at], table.names[at], options)
        for at in selection.free + selection.index
    }
    # Row names may be molecules, but an index of vectors or bits is still an index.
    found = {at: r for at, r in found.items() if r is SmilesColumn or at not in selection.index}
    reader = next((each for each in _CONTENTS if each in found.values()), None)
    if reader is None:
        return None
    position, *more = (at for at in found if found[at] is reader)
    others = [at for at in selection.free if not found[at]]
    numeric = [at for at in others if not is_label(first.columns[at], table)]
    if reader is not VectorColumn and not _takes_fingerprints(
        source, table, first, position, reader, numeric, options
    ):
        return None
    if more:
        names = listing([table.name(at) for at in (position, *more)])
        problem = "several columns hold {}: {}. Choose with {columns}."
        raise source.error(problem, _CONTENTS[reader], names)
    if numeric:
        source.note(
            "the {} are the points, so {} went to the labels; {columns} chooses otherwise",
            _CONTENTS[reader],
            listing([table.name(at) for at in numeric]),
            kind="labels",
        )
    return position, reader


def _takes_fingerprints(
    source: Source,
    table: Table,
    first: Block,
    position: int,
    reader: PointReader,
    numeric: list[int],
    options: ReadOptions,
) -> bool:
    """Whether bits or SMILES are the points, and not the `numeric` columns beside them."""
    values = {at: finite_numbers(first.columns[at], table) for at in numeric}
    rivals = [at for at in numeric if values[at].size and not ID_NAME.fullmatch(table.names[at])]
    column, choice = table.column(position), Option("columns", quoted(table.name(position)))
    if reader is SmilesColumn and len(rivals) > 1:
        binary = all(np.isin(values[at], (0, 1)).all() for at in rivals)
        whole = sum(not (values[at] % 1).any() for at in rivals)
        own_fingerprints = binary or whole >= max(MANY_COLUMNS, 0.9 * len(rivals))
        if options.holds != "bits" or own_fingerprints:
            may_be_activities = options.holds == "bits" and len(rivals) < MANY_COLUMNS
            tell = source.warn if may_be_activities else source.note
            unused = "{} holds SMILES, which are labels here; {} takes their fingerprints{}"
            tell(unused, column, choice, "." * may_be_activities, kind="labels")
            return False
    if rivals and options.holds != "bits":
        raise source.error(
            "{} holds {}, beside the numbers in {}. To compare fingerprints, give "
            "{metric=tanimoto}. If those numbers are the coordinates, name them with {columns}.",
            column,
            _CONTENTS[reader],
            listing([table.name(at) for at in rivals]),
            kind="ambiguous",
        )
    if options.holds != "bits":
        source.note("fingerprints are usually compared with {metric=tanimoto}", kind="fingerprints")
    return True


def finite_numbers(cells: pa.Array, table: Table) -> Floats:
    if is_text(cells.type):
        values = parse_numbers(cells, table.decimal).values
    else:
        values = np.asarray(cells.cast(pa.float64(), safe=False))
    return values[np.isfinite(values)]


def _start_with_numbers(cells: pa.Array) -> bool:
    """The quick way for each of the thousands of columns of a wide table."""
    if not is_text(cells.type):
        return False
    return all(cell and _is_plain_number(cell) for cell in cells[:3].to_pylist())


def _first_texts(cells: pa.Array) -> list[str]:
    """The first cells that are not missing."""
    if not is_text(cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type):
        return []
    for count in SAMPLE_CELLS, len(cells):
        texts = [cell.strip() for cell in cells[:count].to_pylist() if cell]
        if texts := [cell for cell in texts if len(cell) > 9 or not spells_missing(cell)]:
            break
    return texts[:SAMPLE_CELLS]
