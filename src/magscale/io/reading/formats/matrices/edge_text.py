"""Text that may list edges. Its cells may all be names, so no numbers show the layout."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.formats.format import Head
from magscale.io.reading.graphs.signs import ATTRIBUTES, named_ends
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.cells import block_of_rows, question_last_cell, warn_of_comment
from magscale.io.reading.text.dialect import (
    COMMENT_MARK,
    DELIMITERS,
    WHITESPACE,
    Row,
    choose_delimiter,
    is_comment,
    split_line,
    split_lines,
)
from magscale.io.reading.text.fast_split import split_ahead, split_plain
from magscale.io.reading.text.layout import filled_width
from magscale.io.reading.text.lines import Line, read_chunks, read_lines
from magscale.messages import FilePlace

SAMPLE_LINES = 50
with_attributes = re.compile(rf'(.*?)[\s,;|]"?({ATTRIBUTES})"?\s*').fullmatch
attributes = re.compile(r"'([^']*)': '?([^,}']*)").findall
has_decimal_comma = re.compile(r"\s*[^\s,;|]+ +[^\s,;|]+ +\d+,\d+\s*").fullmatch
spaced_nodes = re.compile(r"\([^()]*\)|\S+").findall  # a grid's nodes are tuples


def is_edge_text(head: Head) -> bool:
    """Any text but JSON, when a list of edges is asked for."""
    if head.options.holds != "edge list" or not head.lines:
        return False
    return not head.lines[0].lstrip().startswith(("{", "["))


def read_edge_text(source: Source, options: ReadOptions) -> Table:
    """Cells as text. A header stays the first row, unless it stands in a comment."""
    content = (line for line in read_lines(source, options.encoding) if not is_comment(line[1]))
    if not (sample := list(islice(content, SAMPLE_LINES))):
        raise source.error("it holds no data.")
    if with_attributes(sample[0][1]):
        return _read_networkx(source, options, sample)
    delimiter = _choose_delimiter([line for _, line in sample], options)
    rows = [split_line(line, delimiter) for _, line in sample]
    usual = Counter(map(filled_width, rows[1:] or rows)).most_common(1)[0][0]
    width, start = max(usual, filled_width(rows[0])), 1
    names = [""] * width
    if len(rows[0]) == width - 1 > 1 and (named_ends(rows[0]) or sample[0][1].startswith('"V1"')):
        # R gives its row names no heading.
        names, start = ["", *rows[0]], sample[0][0] + 1
    elif options.header is not False:
        names = _names_in_comment(source, options, sample[0][0], width) or names
    table = Table(names, typed=False, row_word="line")

    def skip(number: int, line: str) -> bool:
        if not is_comment(line):
            return False
        # A name may start like a comment, as a hashtag does.
        cells = split_line(line, delimiter)
        if len(cells) == width and re.match(r"\s*[#%]\w", line) and not named_ends(cells):
            warn_of_comment(source, number)
        return True

    def blocks() -> Iterator[Block]:
        chunks = read_chunks(source, options.encoding, width, start)
        for chunk, block in split_ahead(chunks, partial(split_plain, table, delimiter)):
            if not block:
                numbers, lines = zip(*chunk.lines(), strict=True)
                split = split_lines(lines, numbers, delimiter, skip)
                opened = split.misquoted if split.unclosed is None else numbers[split.unclosed]
                if opened:
                    fault = 'a quote (") opens here and is not closed. Close it.'
                    raise source.error(fault, at=FilePlace.of("line", opened), kind="damaged")
                block = block_of_rows(source, split.rows, width, "line", options.drop_missing)
            if len(block.lines):
                question_last_cell(source, chunk, block)
                yield block

    return Table(names, blocks(), typed=False, row_word="line")


def _choose_delimiter(lines: list[str], options: ReadOptions) -> str:
    """The first that divides most lines, since names may hold spaces."""
    if options.delimiter is not None:
        return choose_delimiter(lines, [], options)
    if all(re.fullmatch(r"[-+.\deE\s]+", line) for line in lines):  # tabs and spaces may mix
        return WHITESPACE
    for delimiter in DELIMITERS:
        divided = [line for line in lines if len(split_line(line, delimiter)) > 1]
        if 2 * len(divided) > len(lines) and not all(map(has_decimal_comma, divided)):
            return delimiter
    return WHITESPACE


def _names_in_comment(source: Source, options: ReadOptions, first: int, width: int) -> list[str]:
    """SNAP and np.savetxt write the header as the last comment above the first edge."""
    above = ""
    for number, line in read_lines(source, options.encoding):
        if number == first:
            break
        above = line
    names = re.findall(r"[^\s,;|]+", re.sub(f"^{COMMENT_MARK}+", "", above))
    return names if len(names) == width and named_ends(names) else []


def _read_networkx(source: Source, options: ReadOptions, sample: list[Line]) -> Table:
    """Each attribute is a column. As in NetworkX, an edge without a weight has the weight 1."""
    pairs = [found[1] for _, line in sample if (found := with_attributes(line))]
    delimiter = _choose_delimiter([re.sub(r"\([^()]*\)", "x", pair) for pair in pairs], options)
    edges: list[tuple[int, list[str], dict[str, str]]] = []
    for number, line in read_lines(source, options.encoding):
        if found := with_attributes(line):
            spaced = delimiter == WHITESPACE
            ends = spaced_nodes(found[1]) if spaced else split_line(found[1], delimiter)
        elif is_comment(line):
            continue
        if not found or len(ends) != 2:
            raise source.error(
                "NetworkX's line must have two nodes and their attributes. See whether the file "
                "is cut off. If names hold spaces, write it with a tab as the delimiter.",
                at=FilePlace.of("line", number),
                kind="shape",
            )
        edges.append((number, ends, dict(attributes(found[2]))))
    keys = list(dict.fromkeys(key for *_, given in edges for key in given))
    limits.check_room(source.name, 64 * len(edges) * len(keys))
    rows = [
        Row(line, ends + [given.get(key, "1" if key == "weight" else "") for key in keys])
        for line, ends, given in edges
    ]
    block = block_of_rows(source, rows, 2 + len(keys), "line", False)
    return Table(["source", "target", *keys], iter([block]), typed=False, row_word="line")
