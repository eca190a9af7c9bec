"""What shows that a table lists edges: the names of its columns, and the comments above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from magscale.io.reading.source import Source

END_NAMES = [
    *(("source", "target"), ("source", "destination"), ("origin", "destination"), ("from", "to")),
    *(("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg"), ("1", "2"), ("a", "b")),
]
# Numbered ends count only after a word for a node, as in node1 and node2.
_node_word = re.compile(r"node|vertex|protein|interactor").sub
ATTRIBUTES = r"\{(?:'[^']*': .*)?\}"  # a dictionary of NetworkX's


def named_ends(names: Sequence[str]) -> list[int]:
    """The positions of two columns that are named like the ends of an edge, or none."""
    plain = [re.sub(r"[\W_]|id$|name$", "", name.lower()) for name in names]
    bare = [_node_word("", name) if len(name) > 1 else "" for name in plain]
    if "3" in bare:  # of many numbered nodes
        return []
    for pair in END_NAMES:
        if all(bare.count(name) == 1 for name in pair):
            return [bare.index(name) for name in pair]
    return []


@dataclass(frozen=True)
class Preamble:
    """What the first lines of a file from SNAP, KONECT or NetworkX say."""

    lists_edges: bool
    konect: bool  # whose third column is a weight, and whose fourth is a time
    directed: bool
    bipartite: bool  # each of the two columns numbers its own nodes from 1
    nodes: int
    edges: int


def read_preamble(source: Source) -> Preamble:
    # Without zeros and a byte-order mark, these words are the same in every encoding.
    start = source.head(8192).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    text = start.decode("latin-1").replace("\r", "")
    konect = re.match(r"% ?(sym|asym|bip) \w.*(?:\n% ?(\d{1,18}) \d+ \d+ *\n)?", text)
    snap = re.search(r"(?m)^# Nodes: (\d{1,18}),? Edges: (\d{1,18})", text)
    networkx = re.match(rf"(?:#.*\n)*[^\s,]+ [^\s,]+ {ATTRIBUTES}\n", text)
    kind = konect[1] if konect else ""
    return Preamble(
        lists_edges=bool(konect or snap or networkx),
        konect=bool(konect),
        directed=kind == "asym" or bool(re.search(r"(?m)^# Directed (?!.*unordered)", text)),
        bipartite=kind == "bip",
        nodes=int(snap[1]) if snap else 0,
        edges=int(snap[2] if snap else konect[2] or 0 if konect else 0),
    )
