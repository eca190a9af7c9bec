"""From the columns of a list of edges to an adjacency matrix, with the nodes as its labels."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale.arrays import Floats, Indices
from magscale.arrays.edges import differing_directions, join_directions, join_parallel
from magscale.io.dataset import Dataset, ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.columns.column import Column
from magscale.io.reading.graphs.edge_table import EdgeTable, names_length, names_strength
from magscale.io.reading.numbers import matches, proven_decimal_mark
from magscale.io.reading.source import Source, quoted
from magscale.messages import FilePlace

# A whole number that a writer spelled as a float, such as 7.0 or 7.000e+00.
WHOLE_FLOAT = r"[0-9]{1,15}\.0+|[0-9](?:\.[0-9]+)?e\+(?:0?[0-9]|1[0-4])"


def edge_dataset(source: Source, edges: EdgeTable, options: ReadOptions) -> Dataset:
    if options.abundance is not None:
        raise source.error(
            "{abundance} needs a row for each point, and these rows are edges. Put the nodes' "
            "counts in a file of their own."
        )
    if not len(edges.lines):
        raise source.error("it has a header, and no edges.")
    if len(edges.lines) < edges.preamble.edges:
        raise source.error(
            "its comment announces {:,} edges, and {:,} follow. See whether the file is cut off, "
            "or delete that comment.",
            *(edges.preamble.edges, len(edges.lines)),
            kind="damaged",
        )
    limits.check_room(source.name, 160 * len(edges.lines))
    weights = _weights(source, edges, options)
    kept = _complete_rows(source, edges, weights, options.drop_missing)
    nodes, starts, ends = _number_nodes(source, edges, kept)
    weights = weights[kept]
    if (bad := (weights < 0) | (options.lengths & (weights == 0) & (starts != ends))).any():
        raise source.error(
            "the edge has {:g}, and must have a positive number. Correct it. If there is no edge, "
            "delete the row, and if the two nodes are one, give them one name.",
            weights[bad.argmax()],
            at=edges.table.cell(edges.lines[kept][bad.argmax()], edges.positions[2]),
            kind="not a distance",
        )
    limits.check_shape(source.name, len(nodes), 0)
    one_way = join_parallel(starts, ends, weights, (len(nodes), len(nodes)), options.lengths)
    _describe(source, edges, len(nodes), options)
    _question_directions(source, edges, one_way, nodes, options)
    if one_way.nnz < np.count_nonzero(weights):
        rule = "the shortest counts" if options.lengths else "the numbers were added"
        source.note("some edges are parallel, and of those {}", rule, kind="format")

    def locate(row: int, column: int | None) -> FilePlace:
        named = (quoted(nodes[int(at)].as_py()) for at in (row, column) if at is not None)
        return FilePlace(" and ".join(f"node {name}" for name in named))

    return Dataset(
        name=source.name,
        sha256=source.sha256.result(),
        options=options,
        values=join_directions(one_way, options.lengths),
        coordinates=(),
        labels={"node": pa.chunked_array([nodes.cast(pa.string())])},
        kept=np.ones(len(nodes), bool),
        abundance=None,
        notes=tuple(source.notes),
        warnings=tuple(source.warnings),
        locate=locate,
    )


def _weights(source: Source, edges: EdgeTable, options: ReadOptions) -> Floats:
    if len(edges.columns) < 3:
        return np.ones(len(edges.lines))
    cells = edges.columns[2]
    decimal = (
        options.decimal or edges.table.decimal or proven_decimal_mark(cells[:1000].to_pylist())
    )
    table = replace(edges.table, decimal="." if edges.table.typed else decimal)
    column = Column(source, table, edges.positions[2], required=True)
    column.add(cells, edges.lines)
    if column.grouped and options.decimal is None:
        text = "{} was read as thousands. {decimal} settles it."
        source.warn(text, quoted(column.grouped), kind="decimal")
    return column.chunks[0]


def _complete_rows(
    source: Source, edges: EdgeTable, weights: Floats, drop_missing: bool
) -> NDArray[np.bool_]:
    """A node may be called NA or null, so only an empty name is missing."""
    blank = ["", "nan"] if edges.table.typed else [""]
    gaps = [np.asarray(pc.is_in(cells, pa.array(blank, cells.type))) for cells in edges.columns[:2]]
    missing = np.column_stack([*gaps, ~np.isfinite(weights)])
    if missing.any() and not drop_missing:
        row, column = divmod(int(missing.argmax()), 3)
        raise source.error(
            "the value is missing or infinite. Correct it, or leave such edges out with "
            "{drop_missing}.",
            at=edges.table.cell(edges.lines[row], edges.positions[column]),
            kind="not finite",
        )
    kept = np.asarray(~missing.any(axis=1))
    source.report_dropped(kept, lambda row: edges.table.row(edges.lines[row]))
    return kept


def _number_nodes(
    source: Source, edges: EdgeTable, kept: NDArray[np.bool_]
) -> tuple[pa.Array, Indices, Indices]:
    """Whole numbers go in rising order, and other names in that of their first edges."""
    sides = [cells.filter(kept).cast(pa.string()) for cells in edges.columns[:2]]
    if edges.preamble.bipartite:
        sides = [
            pc.binary_join_element_wise(side, cells, " ")
            for side, cells in zip(("left", "right"), sides, strict=True)
        ]
    count = len(sides[0])
    encoded = pa.concat_arrays(sides).take(np.arange(2 * count).reshape(2, -1).T.ravel())
    encoded = encoded.dictionary_encode()
    nodes, codes = encoded.dictionary, np.asarray(encoded.indices, np.intp)
    if matches(nodes, f"0|-?[1-9][0-9]{{0,14}}|{WHOLE_FLOAT}").all():
        numbers, places = np.unique(np.asarray(nodes.cast(pa.float64())), return_inverse=True)
        if np.all(numbers % 1 == 0):
            nodes, codes = pa.array(numbers.astype(np.int64)).cast(pa.string()), places[codes]
            sizes = len(np.unique(codes[2:])), count - 1
            if count > 3 and len(edges.columns) == 2 and tuple(numbers[codes[:2]]) == sizes:
                source.warn(
                    "{} was read as an edge. If it counts the nodes and the edges, give "
                    "{header=True}.",
                    edges.table.row(edges.lines[0]),
                    kind="header",
                )
    return nodes, codes[0::2], codes[1::2]


def _describe(source: Source, edges: EdgeTable, nodes: int, options: ReadOptions) -> None:
    meaning = "lengths" if options.lengths else "strengths (conductances)"
    source.note(
        "read a list of {:,} edges among {:,} nodes", len(edges.lines), nodes, kind="format"
    )
    if nodes < edges.preamble.nodes:
        source.warn(
            "its comment announces {:,} nodes, and only the {:,} that have an edge were read.",
            *(edges.preamble.nodes, nodes),
            kind="labels",
        )
    if len(edges.positions) < 3:
        return
    column = edges.table.column(edges.positions[2])
    if (names_strength if options.lengths else names_length)(edges.table.names[edges.positions[2]]):
        source.warn(
            "{} was read as {}, which is what this metric takes. If it holds the opposite, save "
            "the reciprocals instead.",
            *(column, meaning),
            kind="coordinates",
        )
    else:
        source.note("{} has their {}", column, meaning, kind="format")


def _question_directions(
    source: Source, edges: EdgeTable, one_way: csr_array, nodes: pa.Array, options: ReadOptions
) -> None:
    differing, both = differing_directions(one_way), csr_array(one_way.minimum(one_way.T))
    if both.nnz == np.count_nonzero(both.diagonal()) and not edges.preamble.directed:
        return
    if not differing.nnz:
        source.note("each edge is listed in both directions, and counts once", kind="format")
        return
    rule = "the shorter counts" if options.lengths else "equal numbers count once, and others add"
    unequal = differing.multiply(both)
    if edges.preamble.directed or unequal.count_nonzero() or not options.lengths:
        rows, columns = (unequal if unequal.count_nonzero() else differing).nonzero()
        source.warn(
            "the two directions differ, as between {} and {}, and the graph was read as "
            "undirected. Where both are listed, {}.",
            *(quoted(nodes[int(at[0])].as_py()) for at in (rows, columns)),
            rule,
            kind="matrix",
        )
