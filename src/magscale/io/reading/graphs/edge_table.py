"""Which columns of a table hold the two ends of each edge, and its number."""

import re
from dataclasses import dataclass, replace
from itertools import chain
from string import digits

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from magscale.arrays import Indices
from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.columns.column_roles import select
from magscale.io.reading.graphs.signs import Preamble, named_ends
from magscale.io.reading.numbers import parse_numbers, spells_number, spells_word
from magscale.io.reading.source import Source, listing, quoted
from magscale.io.reading.table import Block, Table, as_text, numbered

SAMPLE_ROWS = 1000
names_length = re.compile(r"(?i)len(gth)?|dist(ance)?|cost").fullmatch
names_strength = re.compile(r"(?i)conductance|strength|similarity|capacity").fullmatch


@dataclass(frozen=True)
class EdgeTable:
    """`columns` has the starts, the ends and perhaps the weights, as text."""

    table: Table
    positions: list[int]
    columns: list[pa.Array]
    lines: Indices
    preamble: Preamble
    stated: bool  # a header or a comment says that the rows are edges


def find_edges(
    source: Source, table: Table, preamble: Preamble, options: ReadOptions
) -> EdgeTable | None:
    """None if the table cannot be a list of edges."""
    if table.array is not None:
        if table.array.shape[1] > 3 and not (options.columns or options.exclude or options.id):
            return None
        names = table.names or [""] * table.array.shape[1]
        batch = pa.record_batch(
            list(table.array.T.astype(table.array.dtype.newbyteorder("="))), names=names
        )
        table = Table(names, numbered(iter([batch])))
    if (first := next(table.blocks, None)) is None:
        return None
    if not table.typed and options.header is None and _may_be_first_edge(table.names):
        cells = zip(table.names, first.columns, strict=True)
        columns = [pa.concat_arrays([pa.array([name], rest.type), rest]) for name, rest in cells]
        first = Block(columns, np.append(first.lines[0] - 1, first.lines))
        table = replace(table, names=[""] * len(columns))
    if not table.typed and not any(table.names) and not preamble.konect:
        table, first = _take_header(source, table, first, options)
    if not table.typed:  # unnamed columns ahead of named ones are an index
        unnamed = next((at for at, name in enumerate(table.names) if name), 0)
        table = replace(table, index=frozenset(range(unnamed)))
    selection = select(source, table, options)
    named = named_ends(table.names)
    if named and _names_a_matrix(table.names, first):
        named = []
    stated = bool(named) or preamble.lists_edges
    positions = selection.chosen or selection.free[: 3 if preamble.konect else None]
    if named and len(selection.chosen) == 1:
        positions = [*named, *selection.chosen]
    elif named and not selection.chosen:
        others = [at for at in selection.free if at not in named]
        positions = named + _weight_column(source, table, first, others)
    if len(positions) not in (2, 3):
        return None
    ends = [cell for at in positions[:2] for cell in _sample(first, at)]
    if not (stated or options.columns) and any(map(_is_fraction, ends)):
        return None
    if any(
        name.lower() == "type" and "Directed" in _sample(first, at)
        for at, name in enumerate(table.names)
    ):
        preamble = replace(preamble, directed=True)  # as Gephi says it
    chunks: list[list[pa.Array]] = [[] for _ in positions]
    lines, size = [], 0
    for block in chain([first], table.blocks):
        for position, column in zip(positions, chunks, strict=True):
            column.append(as_text(block.columns[position]).fill_null("").cast(pa.large_string()))
            size += column[-1].nbytes
        lines.append(block.lines)
        limits.check_room(source.name, 4 * size)
    columns = [pc.utf8_trim_whitespace(pa.concat_arrays(column)) for column in chunks]
    return EdgeTable(table, positions, columns, np.concatenate(lines), preamble, stated)


def _may_be_first_edge(names: list[str]) -> bool:
    """A sheet without numbers gives its first row as the header, whatever that holds."""
    return len(names) == 2 and all(map(spells_word, names))


def _names_a_matrix(names: list[str], first: Block) -> bool:
    """Whether what is named like the ends of an edge are two nodes, as in a network of flows."""
    if set(names[1:]) <= set(_sample(first, 0)):
        return True
    size = len(first.lines)
    if size > len(names) or any(map(_names_weight, names)):
        return False
    if size < 3:  # source and target alone head a list
        return size == len(names) and names[0][-1:].isdigit()
    square = np.array(
        [parse_numbers(as_text(cells), None).values for cells in first.columns[:size]]
    )
    return not np.isnan(square.diagonal()).any() and not (abs(square - square.T) > 0).any()


def _names_weight(name: str) -> bool:
    return bool(name.lower() == "weight" or names_length(name) or names_strength(name))


def _sample(block: Block, position: int) -> list[str]:
    cells = as_text(block.columns[position][:SAMPLE_ROWS]).to_pylist()
    return [(cell or "").strip() for cell in cells]


def _is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?", cell)) and float(cell) % 1 != 0


def _holds_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(spells_number, cells)) > sum(map(bool, cells))


def _take_header(
    source: Source, table: Table, first: Block, options: ReadOptions
) -> tuple[Table, Block]:
    """Make the first row the header, if it is no edge."""
    names = [cells[0].as_py().strip() for cells in first.columns]
    rest = Block([cells[1:] for cells in first.columns], first.lines[1:])
    header = options.header
    if header is None:
        below = [_sample(rest, at) for at in range(min(len(names), 20))]
        # Above node3 and node4, the names node1 and node2 are an edge too.
        stems = {cell.rstrip(digits) or cell for cells in below[:2] for cell in cells}
        recurs = any((name.rstrip(digits) or name) in stems for name in names[:2])
        over_numbers = [
            spells_word(name) and any(cells) and all(spells_number(x) for x in cells if x)
            for name, cells in zip(names, below, strict=False)
        ]
        default = names == [str(at) for at in range(len(names))]  # of pandas
        header = bool(
            (named_ends(names) and not recurs and not any(map(spells_number, names)))
            or not names[0]
            or any(over_numbers[2:])
            or (all(over_numbers) and not recurs)
            or (default and not recurs and not _holds_numbers(below[0]))
        )
        apart = not recurs and len(rest.lines) and all(map(spells_word, names))
        if not header and (apart or (default and len(names) > 2)):
            text = "{} ({}) was read as an edge. {header=True} makes it the header."
            source.warn(text, table.row(first.lines[0]), quoted(" ".join(names)), kind="header")
        elif not header and default:
            text = "{} was read as an edge; {header=True} makes it the header"
            source.note(text, table.row(first.lines[0]), kind="header")
    return (replace(table, names=names), rest) if header else (table, first)


def _weight_column(source: Source, table: Table, first: Block, others: list[int]) -> list[int]:
    """The one column beside the named ends that has the edges' numbers, or none."""
    known = [at for at in others if _names_weight(table.names[at])]
    found = known or [
        at
        for at in others
        if table.names[at].lower() not in ("id", "key") and _holds_numbers(_sample(first, at))
    ]
    names = listing([table.name(at) for at in found])
    if len(found) > 1:
        raise source.error(
            "each of {} could hold the edges' numbers. Name one with {columns}, or name only the "
            "two ends, so that each edge counts as 1.",
            names,
            kind="ambiguous",
        )
    if found and not known:
        source.warn(
            "{} was read as the edges' numbers. {columns} confirms it, and {exclude} counts each "
            "edge as 1.",
            names,
            kind="coordinates",
        )
    return found
