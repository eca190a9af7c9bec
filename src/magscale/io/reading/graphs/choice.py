"""Whether a table is a list of edges, an adjacency matrix, or neither."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from magscale.errors import InputError
from magscale.io.dataset import Dataset, ReadOptions
from magscale.io.reading.gather import Gathered
from magscale.io.reading.graphs.edge_dataset import edge_dataset
from magscale.io.reading.graphs.edge_table import EdgeTable, find_edges
from magscale.io.reading.graphs.signs import named_ends, read_preamble
from magscale.io.reading.numbers import parse_numbers, spells_number
from magscale.io.reading.source import Source
from magscale.io.reading.table import Table, as_text, is_text
from magscale.messages import compose

# Three columns can be a matrix only with this many rows, of which one may have its names.
MOST_DOUBTFUL_ROWS = 4
SAMPLE_ROWS = 1000

TableOpener = Callable[[Source, ReadOptions], Table]
TableReader = Callable[[Source, Table, ReadOptions], Dataset]


def read_graph(
    source: Source, options: ReadOptions, open_table: TableOpener, read_matrix: TableReader
) -> Dataset:
    """Each reading has notes and warnings of its own."""
    as_list = replace(source, notes=[*source.notes], warnings=[*source.warnings])

    def matrix() -> Dataset:
        return read_matrix(source, open_table(source, options), options)

    table, preamble = None, read_preamble(source)
    try:
        table = open_table(as_list, replace(options, holds="edge list"))
        edges = None if table.sparse is not None else find_edges(as_list, table, preamble, options)
    except InputError as error:
        if error.kind == "ambiguous":
            raise
        if table is not None and len(table.names) > 3:
            return matrix()
        with suppress(InputError):
            if _is_adjacency(square := matrix()):
                return square
        raise
    if edges is None:
        if table.array is not None or table.sparse is not None:
            return read_matrix(as_list, table, options)
        return matrix()
    if edges.stated or len(edges.lines) > MOST_DOUBTFUL_ROWS:
        return edge_dataset(as_list, edges, options)
    if not _may_be_edges(edges):
        return matrix()
    with suppress(InputError):
        if _is_adjacency(square := matrix()):
            names = edges.table.names
            if any(names) and (len(names) > len(edges.lines) or not named_ends(names)):
                return square
            source.warn(
                "it was read as an adjacency matrix, but could be a list of edges. A header "
                "settles it: source,target and perhaps weight for a list, or names on the rows and "
                "columns of a matrix.",
                kind="matrix",
            )
            return replace(square, warnings=tuple(source.warnings))
    if len(edges.lines) <= len(edges.columns) and spells_number(edges.columns[1][0].as_py()):
        as_list.warn(
            "it was read as a list of edges, since it is no symmetric matrix. The header "
            "source,target and perhaps weight confirms that.",
            kind="matrix",
        )
    return edge_dataset(as_list, edges, options)


def _may_be_edges(edges: EdgeTable) -> bool:
    """Of a small table. A matrix of numbers shows by its zeros, or by names on rows and columns."""
    if not len(edges.lines) or not spells_number(edges.columns[1][-1].as_py()):
        return bool(len(edges.lines)) and bool(edges.columns[1][-1].as_py())
    if set(edges.columns[0].to_pylist()) <= set(edges.table.names):
        return False
    return len(edges.columns) < 3 or bool(np.all(parse_numbers(edges.columns[2], None).values != 0))


def _is_adjacency(square: Dataset) -> bool:
    """With a zero diagonal it is one even if it is directed, which the library will say."""
    values = np.asarray(square.values)
    if len(values) == 1 and len(square.labels) > 1:  # two names and a length
        return False
    return bool(not values.diagonal().any() or np.allclose(values, values.T, rtol=1e-6, atol=0))


def question_edges(source: Source, gathered: Gathered, options: ReadOptions) -> None:
    """Speak up if what is read as points, distances or similarities seems to list edges."""
    values, table = gathered.values, gathered.table
    rows, columns = values.shape
    if options.holds in ("edges", "counts") or (options.columns and not options.precomputed):
        return
    if options.precomputed and min(rows, columns) > 1 and abs(rows - columns) < 2:
        diagonal = values.diagonal(columns - rows)
        if np.all((diagonal == (options.holds == "similarities")) | np.isnan(diagonal)):
            return
    texts = [label for label in gathered.labels.values() if is_text(label.type)]
    names = [as_text(label[:SAMPLE_ROWS]).to_pylist() for label in texts[:2]]
    pairs = list(zip(*names, strict=True)) if len(names) == 2 and columns == 1 else []
    ends = named_ends(table.names)
    if columns > 3 and not set(ends) <= set(gathered.origins):
        ends = []  # of many features, with a source and a target to predict
    nodes = list(dict.fromkeys(name for pair in pairs for name in pair))
    # Two columns of yes and no share their names too.
    linked = (
        len(nodes) > 2 and any(a != b for a, b in pairs) and not set(names[0]).isdisjoint(names[1])
    )
    sure = bool(ends) or linked or (not table.typed and read_preamble(source).lists_edges)
    if not sure and not (pairs and (options.precomputed or not any(table.names))):
        return
    graph = compose("If it is one, give {metric=shortest_path}, resistance or diffusion.")
    if not options.precomputed:
        text = (
            "it looks like a list of edges, and its rows were read as points. {} {columns} "
            "confirms the points."
        )
        source.warn(text, graph, kind="edges")
        return
    every = len(nodes) * (len(nodes) - 1) // 2 == rows or rows > SAMPLE_ROWS
    if (
        options.distances
        and pairs
        and every
        and pairs == [*islice(combinations(nodes, 2), len(pairs))]
    ):
        return  # the pairs are in the order of a condensed matrix
    text = "it looks like a list of edges, and this metric takes a matrix. {}"
    if sure:
        raise source.error(text, graph, kind="shape")
    source.warn(text, graph, kind="edges")
