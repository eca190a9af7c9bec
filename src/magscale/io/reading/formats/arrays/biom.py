"""BIOM's tables of counts, with a row for each taxon: classic text, JSON (1.0) and HDF5 (2.x).

biom-format loads HDF5 without a check of its size or links, and names no place of a bad value.
With those checks around it, it would save few of these lines, and it needs pandas.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import coo_array

from magscale.io.dataset import ReadOptions, unused_name
from magscale.io.reading import limits
from magscale.io.reading.columns.id_columns import ID_HEADING, TAXON_HEADING
from magscale.io.reading.formats.arrays.hdf5_file import Hdf5File
from magscale.io.reading.formats.format import Head
from magscale.io.reading.formats.matrices.sparse import sparse_table
from magscale.io.reading.formats.tables.delimited import read_below_header
from magscale.io.reading.gather import gather
from magscale.io.reading.numbers import proven_decimal_mark, spells_number
from magscale.io.reading.source import Source, quoted
from magscale.io.reading.table import Table
from magscale.io.reading.text.dialect import split_line
from magscale.io.reading.text.layout import Layout, filled_width
from magscale.io.reading.text.lines import read_lines, read_text
from magscale.messages import FilePlace

TAXON_IDS, SAMPLE_IDS = "OTU ID", "Sample ID"
BANNER = "# Constructed from biom file"
HEADER = re.compile(rf'(?i) *"?#\s?{TAXON_HEADING}"? *([\t,;])')
# Other counts have the same layout, and numbered communities would pass for a row of them.
NUMBERED_HEADER = re.compile(rf'"?(?:{ID_HEADING.pattern})"?([\t,;])[0-9.,;"\s]+(?:taxonomy)?')
LINEAGE = re.compile(r"(?i)taxonomy|consensus ?lineage")
JSON_MARK = re.compile(
    rb'"format"\s*:\s*"Biological Observation|"format_url"\s*:\s*"https?://biom-format'
    rb'|"matrix_element_type"\s*:|"columns"\s*:\s*\[\s*\{\s*"id"\s*:[^,{]*,\s*"metadata"'
)
MOST_TITLES = 5  # lines without numbers above the header
JSON_HEAD_BYTES = 2**14
MEMORY_PER_JSON_BYTE = 30  # an entry of ten characters becomes a list of three objects


def is_biom_text(head: Head) -> bool:
    """A delimiter does not make it a plain table, since counts share that of the points."""
    return head.options.header is not False and _find_header(head.lines, head.options) is not None


def read_biom_text(source: Source, options: ReadOptions) -> Table:
    lines = Head(source, options).lines
    at, delimiter = _find_header(lines, options) or (0, "\t")
    line = next(
        number for number, text in read_lines(source, options.encoding) if text == lines[at]
    )
    cells = split_line(lines[at], delimiter)
    names = [cell.strip() for cell in cells[: filled_width(cells)]]
    names[0] = names[0].lstrip("# ") or TAXON_IDS
    limits.check_shape(source.name, 0, len(names))
    index = frozenset({0, *(at for at, name in enumerate(names) if LINEAGE.fullmatch(name))})
    counts = [column for column in range(len(names)) if column not in index]
    rows = (split_line(text, delimiter)[1:] for text in lines[at + 1 : at + 20])
    decimal = options.decimal or proven_decimal_mark(cell for row in rows for cell in row[:100])
    table = Table(names, index=index, typed=False, decimal=decimal, row_word="line")
    table = read_below_header(source, options, table, Layout(names, counts, line + 1), delimiter)
    if not _are_samples_wanted(source, options):
        return table
    taxa = gather(source, table, ReadOptions(decimal=options.decimal))
    samples = {SAMPLE_IDS: pa.array([names[column] for column in taxa.origins])}
    ids = next(iter(taxa.labels.values()))
    return Table(ids.to_pylist(), array=taxa.values.T, labels=samples)


def _find_header(lines: list[str], options: ReadOptions) -> tuple[int, str] | None:
    """Its position among the first lines, and its delimiter."""
    titles = 0
    for at, line in enumerate(lines):
        if header := HEADER.match(line):
            return at, header[1]
        if at and lines[at - 1].startswith(BANNER) and "\t" in line.strip():
            return at, "\t"  # biom lets its user name the first column
        if line.lstrip('"').startswith("#"):
            continue
        if options.holds == "counts" and not titles and (header := NUMBERED_HEADER.fullmatch(line)):
            return at, header[1]
        titles += 1
        if titles > MOST_TITLES or any(map(spells_number, re.split("[\t,;]", line))):
            break
    return None


def is_biom_json(head: Head) -> bool:
    """It is known by its bytes, since its one line may be longer than any text's."""
    if not re.match(rb"[\0\s\xef\xbb\xbf\xfe\xff]*\{", head.start):
        return False
    return JSON_MARK.search(head.source.head(JSON_HEAD_BYTES).replace(b"\0", b"")) is not None


def read_biom_json(source: Source, options: ReadOptions) -> Table:
    limits.check_room(source.name, MEMORY_PER_JSON_BYTE * source.size)
    with source.parsing("BIOM"):
        content = json.loads(read_text(source, options.encoding))
        if missing := {"rows", "columns", "shape", "data"} - content.keys():
            raise ValueError(f"it lacks the key {min(missing)!r}")
        taxa = _json_labels(content["rows"], TAXON_IDS)
        samples = _json_labels(content["columns"], SAMPLE_IDS)
        shape = len(content["rows"]), len(content["columns"])
        if list(shape) != content["shape"]:
            raise ValueError(
                f"it names {shape[0]:,} rows and {shape[1]:,} columns, of another shape"
            )
        dense = content.get("matrix_type") == "dense"  # biom has written sparse ones without it
        matrix = _json_matrix(source, content["data"], shape, dense)
        return _labelled(source, sparse_table(source, matrix), taxa, samples, options)


def _json_labels(entries: list[dict[str, Any]], heading: str) -> dict[str, pa.Array]:
    if any(isinstance(entry["id"], float) for entry in entries):  # 1.10 has become 1.1
        raise ValueError("an id is a fraction without quotes")
    labels = {heading: pa.array([str(entry["id"]) for entry in entries], pa.string())}
    metadata = [entry.get("metadata") or {} for entry in entries]
    for name in metadata[0] if metadata else ():
        values = [each.get(name) for each in metadata]
        texts = ["; ".join(map(str, each)) if isinstance(each, list) else each for each in values]
        if all(isinstance(text, str | None) for text in texts):
            labels[unused_name(name, labels)] = pa.array(texts, pa.string())
    return labels


def _json_matrix(source: Source, data: list[Any], shape: tuple[int, int], dense: bool) -> Any:
    width = shape[1] if dense else 3
    try:
        values = np.array(data, np.float64).reshape(len(data), width)
    except (TypeError, ValueError):
        at = next(at for at, entry in enumerate(data) if not _are_numbers(entry, width))
        raise source.error(
            "{} is not a list of {:,} numbers. Correct it.",
            quoted(json.dumps(data[at])),
            width,
            at=FilePlace.of("entry", f"{at + 1} of the data"),
            kind="not a number",
        ) from None
    if dense and values.shape != shape:
        raise ValueError(f"it has {len(values):,} of {shape[0]:,} rows")
    if dense:
        return coo_array(values)
    places = values[:, :2]
    if not ((places >= 0) & (places < shape) & (places == places.round())).all():
        raise ValueError("an entry lies in no row or column")
    rows, columns = places.T.astype(np.int64)
    return coo_array((values[:, 2], (rows, columns)), shape=shape)


def _are_numbers(entry: Any, count: int) -> bool:
    fits = isinstance(entry, list) and len(entry) == count
    return fits and all(isinstance(value, int | float | None) for value in entry)


def is_biom_hdf5(file: Hdf5File) -> bool:
    axes = {"observation", "sample"}
    return axes <= set(file.members("")) and {"ids", "matrix"} <= set(file.members("observation"))


def read_biom_hdf5(file: Hdf5File, options: ReadOptions) -> Table:
    taxa = _hdf5_labels(file, "observation", TAXON_IDS)
    samples = _hdf5_labels(file, "sample", SAMPLE_IDS)
    shape = [len(taxa[TAXON_IDS]), len(samples[SAMPLE_IDS])]
    if 0 in shape:
        raise file.source.error("the table is empty: its shape is {}.", tuple(shape))
    table = file.sparse_matrix("observation/matrix", shape, by_rows=True)
    return _labelled(file.source, table, taxa, samples, options)


def _hdf5_labels(file: Hdf5File, axis: str, heading: str) -> dict[str, pa.Array]:
    ids = file.texts(f"{axis}/ids")
    labels = {heading: ids}
    for name in file.members(f"{axis}/metadata"):
        node = file.find(path := f"{axis}/metadata/{name}")
        if file.is_text(node) and node.size and node.shape[:1] == (len(ids),):
            # A lineage has a column for each rank, and short ones are padded.
            ranks = pa.FixedSizeListArray.from_arrays(file.texts(path), node.size // len(ids))
            joined = pc.binary_join(ranks.cast(pa.list_(pa.string())), "; ")
            labels[unused_name(name, labels)] = pc.replace_substring_regex(joined, "(; )+$", "")
    return labels


def _labelled(
    source: Source,
    table: Table,
    taxa: Mapping[str, pa.Array],
    samples: Mapping[str, pa.Array],
    options: ReadOptions,
) -> Table:
    if not _are_samples_wanted(source, options):
        return replace(table, names=samples[SAMPLE_IDS].to_pylist(), labels=taxa)
    assert table.sparse is not None
    return Table(taxa[TAXON_IDS].to_pylist(), sparse=table.sparse.T.tocsr(), labels=samples)


def _are_samples_wanted(source: Source, options: ReadOptions) -> bool:
    """Whether the points are the table's columns."""
    if options.item is None and options.holds != "counts" and not options.precomputed:
        source.note("each taxon is a point; {item=samples} takes the samples", kind="item")
    return source.choose("axis", ["taxa", "samples"], options.item or "taxa") == "samples"


def is_qiime_artifact(members: list[str]) -> bool:
    within = {member.partition("/")[2] for member in members}
    return within >= {"VERSION", "metadata.yaml"}
