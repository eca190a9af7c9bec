"""Counts and users' labels, as a terminal or a figure shows them."""

import unicodedata

LONGEST_LABEL = 40


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Such as "1 row" or "3,000 rows"."""
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a file cannot steer the terminal."""
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else repr(char)[1:-1]
        for char in text
    )


def shortened(label: str, longest: int = LONGEST_LABEL, keep_end: bool = False) -> str:
    """A label that is at most `longest` cells wide. Of a path, the end says the most."""
    from rich.cells import cell_len, set_cell_size

    if cell_len(label) <= longest:
        return label
    step = -1 if keep_end else 1
    return f"{set_cell_size(label[::step], longest - 3).rstrip()}..."[::step]
