"""The lines that the command's summaries share. Each is made of the JSON report alone."""

from collections.abc import Mapping, Sequence
from typing import Any

from magscale.present.text import counted

Report = dict[str, Any]
Table = Sequence[Sequence[object]]
Block = str | Table
"""A paragraph, or rows of cells."""

MOST_NAMES = 12


def describe_input(report: Report, title: str = "input") -> list[tuple[str, object]]:
    """Which rows and columns of a file were used."""
    points = f"{report['n']:,}"
    if report["dimension"] is not None:
        points += f" in {counted(report['dimension'], 'dimension')}"
    if (copies := report.get("copies")) is not None:
        points += f"; {counted(copies, 'row')} {'is a copy' if copies == 1 else 'are copies'}"
    if report["dropped"]:
        points += f"; {counted(report['dropped'], 'row')} dropped"
    coordinates = _names(report["coordinates"])
    if coordinates and report["coordinates_numbered"]:
        coordinates = f"the columns numbered {coordinates}, counted from 1"
    rows: list[tuple[str, object]] = [
        (title, report["input"]),
        ("points", points),
        ("coordinates", coordinates or "none: a matrix"),
    ]
    if record := report.get("standardized"):
        rows.append(("standardized", _standardization(record)))
    if report["labels"]:
        rows.append(("labels", _names(report["labels"])))
    return [*rows, *(("note", note) for note in report["notes"])]


def describe_solve(report: Report, proof: str = "residual") -> list[tuple[str, object]]:
    """The fact that proves the answer, and how the answer was found."""
    ranks = f" on each of {report['ranks']} ranks" if report["ranks"] > 1 else ""
    gpu = ", with CUDA" if report["device"] == "cuda" else ""
    work = (
        f"{report['solver']}, {report['metric']}: {counted(report['evaluations'], 'evaluation')} "
        f"in {report['seconds']:.2f} s on {counted(report['threads'], 'thread')}{ranks}{gpu}"
    )
    return [(proof, f"{report[proof]:.1e}"), ("solver", work)]


def _standardization(record: Mapping[str, Any]) -> str:
    together = " together" if len(record["by"]) > 1 else ""
    text = f"by the standard deviations of {', '.join(record['by'])}{together}"
    if constant := record["constant_columns"]:
        text += f"; {counted(constant, 'constant column')} left unscaled"
    return text


def _names(names: Sequence[str]) -> str:
    if len(names) <= MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:6])}, ..., {', '.join(names[-3:])} ({len(names):,} columns)"
