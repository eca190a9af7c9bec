"""Columns of numbers in a table of counts that may be ids. Only the points can settle that."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from magscale.io.reading.table import Block, Table

TAXON_HEADING = "(?i:(?:OTU|ASV|Feature)[ _]?ID)"  # of BIOM's first column
_NAMED = "z?otu|asv|tax(?:on|a)?|ncbi|species|feature|observation|sample|site|plot|row"
ID_HEADING = re.compile(
    rf"#?(?:(?i:id|index|name|no\.?|(?:{_NAMED})s?[\W_]?(?:id|name|code|n[or]\.?|number)?"
    r"|[\w .-]*[ ._-]id)|\w*[a-z]I[Dd])"
)


def keep_spellings(table: Table) -> tuple[Table, dict[str, list[pa.Array]]]:
    """The table, and by name the cells of such columns, which fill as its blocks are read.

    The first column always leads them. As numbers, 007 would become 7, and 1.10 would be 1.1.
    """
    ends = 0, len(table.names) - 1
    kept = {at for at, name in enumerate(table.names) if at in ends or ID_HEADING.fullmatch(name)}
    named = any(table.names)
    columns = {table.names[at] if named else table.name(at): at for at in sorted(kept)}
    cells: dict[str, list[pa.Array]] = {name: [] for name in columns}
    numeric: set[int] = set()

    def blocks() -> Iterator[Block]:
        for block in table.blocks:
            for name, at in columns.items():
                cells[name].append(pa.concat_arrays([block.columns[at]]))  # frees the block
            yield block
            table.numeric.update(numeric - kept)

    return replace(table, blocks=blocks(), numeric=numeric), cells
