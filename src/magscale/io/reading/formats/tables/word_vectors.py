"""word2vec, fastText and GloVe text: a word, which may look like anything, and then its vector."""

import re
from collections.abc import Iterator
from functools import partial

from magscale.io.dataset import ReadOptions
from magscale.io.reading import limits
from magscale.io.reading.numbers import matches, spells_integer, spells_number, spells_word
from magscale.io.reading.source import Source
from magscale.io.reading.table import Block, Table
from magscale.io.reading.text.cells import (
    block_of_rows,
    question_last_cell,
    warn_of_comment,
    warn_of_marked_labels,
)
from magscale.io.reading.text.dialect import COMMENT_MARK, WHITESPACE, Row, is_comment, split_line
from magscale.io.reading.text.fast_split import split_ahead, split_spaced
from magscale.io.reading.text.layout import runs_one_way
from magscale.io.reading.text.lines import Chunk, read_chunks, read_lines
from magscale.messages import FilePlace

counts = re.compile(r"([0-9]{1,10}) ([2-9]|[1-9][0-9]{1,5})\s*").fullmatch
# The large GloVe files have words such as ". . .", and others with a space that does not break.
word_and_vector = re.compile(
    r"([^ \t]+(?: [^\w\s]+)*)((?: -?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?){2,}) ?"
).fullmatch
# A word that starts with no letter, and is neither a quoted label nor a number such as $5.
is_sign = re.compile(r"""(?!".+"$)(?:[\W_]+|[\W_]+[^\W\d_].*)""").fullmatch
is_token = re.compile(r"[^\w#%/]+|<\w+>|\[[A-Z]+\]").fullmatch


def is_word2vec(head: list[str], options: ReadOptions) -> bool:
    if options.precomputed or len(head) < 2 or not (found := counts(head[0])):
        return False
    word, *vector = head[1].split()
    return len(vector) == int(found[2]) and (spells_word(word) or len(head) - 1 <= int(found[1]))


def is_glove(head: list[str], options: ReadOptions) -> bool:
    if options.precomputed or options.header or options.decimal or not word_and_vector(head[0]):
        return False
    first, vector = _divide(head[0])
    # It could be a header, unless it starts with a sign or with a token such as <pad>.
    if (all(map(spells_integer, vector)) or runs_one_way(vector)) and not is_token(first):
        return False
    rows = [_divide(line) for line in head[:9] if word_and_vector(line)]
    if 2 * sum(len(other) == len(vector) for _, other in rows) <= len(head[:9]):
        return False
    words = [line.split(None, 1)[0] for line in head[:100]]
    lettered = sum(word[0].isalpha() and spells_word(word) for word in words)
    # A vocabulary repeats no word, as a column does with its mark for a missing value.
    signs = {word for word in words if is_sign(word)}
    # Whole numbers are words too, if the column holds more text than a slip would explain.
    texts = signs | {word for word in words if word[0].isalpha() and spells_word(word)}
    is_label = len(texts) > 1 or (bool(signs) and "1" in options.id)
    numbers = sum(word.isdecimal() for word in words) if is_label else 0
    return 2 * (lettered + len(signs) * is_label + numbers) >= len(words)


def _divide(line: str) -> tuple[str, list[str]]:
    found = word_and_vector(line)
    assert found is not None
    return found[1], found[2].split()


def read_word_vectors(source: Source, options: ReadOptions) -> Table:
    number, line = next(read_lines(source, options.encoding))
    found = counts(line)
    width = 1 + (int(found[2]) if found else len(_divide(line)[1]))
    limits.check_shape(source.name, 0, width)

    def blocks() -> Iterator[Block]:
        words = 0
        chunks = read_chunks(source, options.encoding, width, number + bool(found))
        for chunk, plain in split_ahead(chunks, partial(_split_plain, width)):
            block = plain or _split_any(source, options, chunk, width)
            if len(block.lines):
                if not found and matches(block.columns[0], r"[#%]\w.*").any():
                    warn_of_marked_labels(source)
                question_last_cell(source, chunk, block)
                words += len(block.lines)
                yield block
        if found and words != int(found[1]):
            raise source.error(
                f"word2vec's first line announces {int(found[1]):,} words, and {words:,} follow. "
                "See whether the file is cut off, or correct the count.",
                at=FilePlace.of("line", number),
                kind="shape",
            )

    names = ["word" if found else "column_1"] + [""] * (width - 1)
    decimal = options.decimal or "."
    return Table(
        names, blocks(), index=frozenset([0]), typed=False, decimal=decimal, row_word="line"
    )


def _split_plain(width: int, chunk: Chunk) -> Block | None:
    if block := split_spaced(chunk, width):
        marked = matches(block.columns[0], f"{COMMENT_MARK}.*")
        if any(map(spells_word, block.columns[1].filter(marked).to_pylist())):
            return None  # a comment with as many words as a row has cells
    return block


def _split_any(source: Source, options: ReadOptions, chunk: Chunk, width: int) -> Block:
    """For words that are white space or hold some, and for comments and faults."""
    rows = []
    for number, line in chunk.lines():
        word, *vector = line.rsplit(None, width - 1)
        parts = re.findall(r"[^ \t]+", word)
        has_vector = len(vector) == width - 1 and not spells_word(vector[0])
        worded = len(parts) > 1 and any(map(str.isalnum, word))
        if is_comment(line) and (worded or not has_vector):
            if has_vector:
                warn_of_comment(source, number)
        elif len(vector) == width - 2 and line[0].isspace() and spells_number(word):
            rows.append(Row(number, [line[0], word, *vector]))
        elif len(parts) > 1 and (word[0] == '"' or any(map(spells_number, parts[1:]))):
            rows.append(Row(number, split_line(line, WHITESPACE)))
        else:
            rows.append(Row(number, [word, *vector]))
    return block_of_rows(source, rows, width, "line", options.drop_missing)
