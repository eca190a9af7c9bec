"""How SMILES are told from other text, without RDKit."""

import re
from collections import Counter
from collections.abc import Sequence

_ATOM = r"Cl|Br|[BCNOPSFIbcnops*]|\[[0-9]*[A-Za-z*][^\[\]\s]*\]"
_has_symbols = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|[-=#$:/\\.()%0-9<>~])*+(?: \|.*\|)?").fullmatch
names_smiles = re.compile(r"(?i)smiles|(?:^|[\W_])smi$").search


def spells_smiles(cell: str) -> bool:
    """Whether `cell` has the symbols of SMILES, and closes its rings, as an id like C12 doesn't."""
    if not _has_symbols(cell):
        return False
    rings = re.findall(r"%[0-9]{2}|[0-9]", re.sub(r"\[.*?\]| .*", "C", cell))
    closed = all(count % 2 == 0 for count in Counter(rings).values())
    return closed and (not rings or len(re.findall(_ATOM, cell)) > 2)


def are_smiles(cells: list[str], declared: bool = False) -> bool:
    """Unless a name has `declared` them, they must be more than symbols of elements or grades."""
    spelled = [cell for cell in cells if spells_smiles(cell)]
    if not spelled or 2 * len(spelled) < len(cells):
        return False
    organic = {cell for cell in spelled if len(cell) > 2 and cell.upper().count("C") > 1}
    return declared or 3 * len(organic) >= len(cells)


def have_smiles_column(rows: Sequence[Sequence[str]]) -> bool:
    columns = zip(*rows[-20:], strict=False)
    return any(are_smiles([cell.strip() for cell in cells]) for cells in columns)
