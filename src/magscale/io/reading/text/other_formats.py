"""Text in well-known formats that are no tables, though a table could be made of some lines."""

import re
from dataclasses import dataclass

from magscale.io.dataset import ReadOptions
from magscale.io.reading.columns.numbers_in_labels import SAVE_AS_TABLE
from magscale.io.reading.numbers import PLAIN
from magscale.io.reading.source import Source
from magscale.messages import compose

LINE_CHARACTERS = 2000
LAST_LINES = 3
_DISTANCES = "Save the distances between its {} as a square table, and give {metric=precomputed}"
_ATOMS = "Save the x, y and z of its atoms as a table"
_GRAPH = "Save its adjacency matrix, for example as a Matrix Market file"


@dataclass(frozen=True)
class OtherFormat:
    """It is known by how the text `starts`, or by what `most` of its lines start with."""

    name: str
    starts: str | None = None
    most: str | None = None
    way_out: str = SAVE_AS_TABLE
    points: str = ""  # fills a field of `way_out`
    has_columns: bool = False  # which a user may name
    may_be_preamble: bool = False  # as instruments write above a table

    def fits(self, lines: list[str], text: str) -> bool:
        if self.starts and re.match(self.starts, text):
            return True
        if self.most is None:
            return False
        starts_so = re.compile(self.most).match
        if self.may_be_preamble and not any(map(starts_so, lines[-LAST_LINES:])):
            return False
        return 2 * sum(starts_so(line) is not None for line in lines) > len(lines)


OTHER_FORMATS = (
    OtherFormat(
        "a Newick tree",
        # Two leaves in brackets, of which one has a length or which end the tree.
        starts=r"\s*(?:\[[^\]\n]*\]\s*)?\((?=[^;)]*,)(?=[^;]*(?:[:)]\s*[-.0-9]*\s*,\s*\(?[^\s\d(-]"
        r"|:\s*[-.0-9eE]+\s*[,)]|\)[^\s;]*;\s*$))(?![^;(\n]*\)\s*[,;\t ]\s*[-\w\"])",
        way_out=_DISTANCES,
        points="leaves",
    ),
    OtherFormat("a NEXUS file", starts=r"(?i)\s*#nexus\b", way_out=_DISTANCES, points="taxa"),
    OtherFormat(
        "FASTA or FASTQ sequences",
        starts=r"(?:;.*\n)*(?:>.*\n[A-Za-z*-]+\s*(?:\n|$)|@.*\n[A-Za-z]+\n\+)",
        way_out=_DISTANCES,
        points="sequences",
    ),
    OtherFormat(
        "a VCF file of variants",
        starts="##fileformat=VCF",
        way_out="Save its genotypes as numbers, with a row for each sample",
        has_columns=True,
    ),
    OtherFormat("a GFF file of annotations", starts="##gff-version", has_columns=True),
    OtherFormat("a SAM file of alignments", starts=r"@(?:HD\tVN|SQ\tSN):", has_columns=True),
    OtherFormat(
        "an SDF or MOL file",
        starts=r"(?:.*\n){0,3}[ 0-9]{6,}V[23]000\b",
        way_out="Save its molecules as SMILES, or the x, y and z of its atoms as a table",
    ),
    OtherFormat("a MOL2 file", starts=r"(?:#.*\n)*@<TRIPOS>", way_out=_ATOMS),
    OtherFormat(
        "a PDB or mmCIF structure",
        starts=r"HEADER {4}.{40}[0-9]{2}-[A-Z]{3}-|data_\S+\n(?:#.*\n)*(?:_|loop_)",
        most=r"(?:ATOM  |HETATM|ANISOU)[ 0-9]{4}[0-9] |REMARK [ 0-9]{3}\b",
        way_out=_ATOMS,
        has_columns=True,
    ),
    OtherFormat("a GML graph", starts=r"(?:[A-Z#].*\n){0,9}\s*graph\s*\[", way_out=_GRAPH),
    OtherFormat("a DOT graph", starts=r"\s*(?:strict )?(?:di)?graph\b[^\n,]*\{", way_out=_GRAPH),
    OtherFormat("a Pajek network", starts=r"(?i)(?:[%*].*\n){0,9}\*vertices\s", way_out=_GRAPH),
    OtherFormat("a sparse ARFF file", starts=r"(?is)[%@].*\n@data\s*\n(?:%[^\n]*\n)*\s*\{"),
    OtherFormat(
        "XML or HTML",
        starts=r"(?i)\s*<(?:\?xml|!doctype|html\b)",
        most=r"\s*<[/\w].*>\s*$",
        may_be_preamble=True,
    ),
    OtherFormat(
        "JSON",
        starts=r"(?:(?:#|//|```).*\n)*"
        r"""\s*(?:\[\s*)?\{\s*(?:"[^"\n]*"|'[^'\n]*')\s*:(?![^\n]*\}(?:\t|[,;] ?[-\w]))"""
        r"|\s*\[\s*\[[^\[\]]*\]\s*,|\s*\[\s*\n",
        way_out="Save it as strict JSON, with double quotes and without comments",
    ),
    OtherFormat(
        "a printed array",
        starts=r"\s*(?:\w+\()?\[\[[^\]\n]*\]?,?\n",
        way_out="Save it with np.save or np.savetxt",
    ),
    OtherFormat(
        "svmlight's index:value pairs",
        # One or two cells such as 12:30 are rather times of day.
        most=r"[-+.,0-9]+(?!(?:\s+[0-2]?[0-9]:[0-5][0-9]){1,2}$)(?:\s+qid:[0-9]+)?"
        rf"(?:\s+[0-9]+:{PLAIN})++(?:\s*(?:#.*)?$|\s+[0-9]+:?$)",
        has_columns=True,
    ),
    OtherFormat(
        "YAML",
        most=r"""\s*- +(?:[\w"']+:(?: |$)|[-\[]|\S+$)"""
        r"""|\s+[\w"']+:(?: \S+| \[.*)?$|\w+:(?: \[.*)?$""",
        has_columns=True,
        may_be_preamble=True,
    ),
    OtherFormat(
        "settings or source code",
        starts="#!/",
        most=r"\s*(?:\w+ )?[A-Za-z_][\w.\[\]]* (?:=|<-) (?!.*\t[-.0-9])|\[[A-Za-z][\w. ]*\]$",
        has_columns=True,
        may_be_preamble=True,
    ),
)


def refuse_other_formats(
    source: Source, content: dict[int, str], comments: dict[int, str], options: ReadOptions
) -> None:
    """The first lines of the file are given by their numbers."""
    every = {at: line[:LINE_CHARACTERS].rstrip() for at, line in (content | comments).items()}
    starts, text = [every[at] for at in content], "\n".join(every[at] for at in sorted(every))
    for other in OTHER_FORMATS:
        settled = options.columns and (other.has_columns or options.delimiter is not None)
        if not settled and other.fits(starts, text):
            way_out = compose(other.way_out, other.points)
            problem = compose("it looks like {}, and not like a table. {}.", other.name, way_out)
            if options.delimiter is not None:
                problem += compose(" With {delimiter}, no format but a table is tried.")
            raise source.error("{}", problem, kind="not a table")
