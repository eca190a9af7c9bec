"""The readable form of a report. It shows no number that the JSON lacks."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.cells import cell_len, set_cell_size

from magscale.cli.console import printable, wrapped

MOST_NAMES = 12
LABELS_SHOWN, LONGEST_LABEL = 4, 40


def describe_input(report: Mapping[str, Any], title: str = "input") -> list[tuple[str, str]]:
    """Which rows and columns of a file were used."""
    points = f"{report['n']:,}"
    if report["dimension"] is not None:
        points += f" in {_count(report['dimension'], 'dimension')}"
    if (copies := report.get("copies")) is not None:
        points += f"; {_count(copies, 'row')} {'is a copy' if copies == 1 else 'are copies'}"
    if report["dropped"]:
        points += f"; {_count(report['dropped'], 'row')} dropped"
    coordinates = _names(report["coordinates"])
    if coordinates and report["coordinates_numbered"]:
        coordinates = f"the columns numbered {coordinates}, counted from 1"
    rows = [
        (title, report["input"]),
        ("points", points),
        ("coordinates", coordinates or "none: a matrix"),
    ]
    if record := report.get("standardized"):
        rows.append(("standardized", _standardization(record)))
    if report["labels"]:
        rows.append(("labels", _names(report["labels"])))
    return rows + [("note", note) for note in report["notes"]]


def describe_solve(report: Mapping[str, Any]) -> tuple[str, str]:
    ranks = f" on each of {report['ranks']} ranks" if report["ranks"] > 1 else ""
    gpu = ", with CUDA" if report["device"] == "cuda" else ""
    return "solver", (
        f"{report['solver']}, {report['metric']}: {_count(report['evaluations'], 'evaluation')} "
        f"in {report['seconds']:.2f} s on {_count(report['threads'], 'thread')}{ranks}{gpu}"
    )


def describe_rows(listed: Sequence[Mapping[str, Any]], value: str) -> str:
    """A table of the rows that `CommandRun.listed_rows` gave."""
    names = list(listed[0]["labels"])[:LABELS_SHOWN]
    cells = [
        [row["row"], row[value], *(shortened(row["labels"][name] or "") for name in names)]
        for row in listed
    ]
    return align([["row (from 0)", value, *map(shortened, names)], *cells])


def align(rows: Sequence[Sequence[object]]) -> str:
    """Rows of cells as columns of text. On a terminal, the last column wraps within itself."""
    cells = [[_spell(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*cells, strict=True)][:-1]
    start = sum(widths)
    lines = (
        "".join(map(set_cell_size, row, widths)) + wrapped(row[-1], start, start) for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def paragraph(text: str) -> str:
    """Sentences that follow a table, after an empty line."""
    return f"\n\n{wrapped(printable(text))}"


def shortened(label: str) -> str:
    """A label that fits a table or a legend."""
    if cell_len(label) <= LONGEST_LABEL:
        return label
    return f"{set_cell_size(label, LONGEST_LABEL - 3).rstrip()}..."


def _standardization(record: Mapping[str, Any]) -> str:
    together = " together" if len(record["by"]) > 1 else ""
    text = f"by the standard deviations of {', '.join(record['by'])}{together}"
    if constant := record["constant_columns"]:
        text += f"; {_count(constant, 'constant column')} left unscaled"
    return text


def _spell(cell: object) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else printable(str(cell))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _names(names: Sequence[str]) -> str:
    if len(names) <= MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:6])}, ..., {', '.join(names[-3:])} ({len(names):,} columns)"
