"""Markdown tables, and their places in the manual."""

from collections.abc import Iterable
from pathlib import Path

from magscale import _native
from magscale.machine import default_threads, processor

DOCS = Path(__file__).parents[1] / "docs"
# docs/performance.md describes these machines under their short names.
SHORT_NAMES = {
    "Intel(R) Xeon(R) Processor @ 2.00GHz, 2 cores, avx512 build": "Xeon",
    "AMD EPYC, 2 cores, avx512 build": "EPYC",
}


def machine() -> str:
    description = f"{processor()}, {default_threads()} cores, {_native.instruction_set()} build"
    return SHORT_NAMES.get(description, description)


def table(header: str, rows: Iterable[str]) -> str:
    rule = " | ".join("---" for _ in header.split("|"))
    return "\n".join(f"| {line} |" for line in (header, rule, *rows))


def publish(sections: dict[str, str], page: str = "performance.md") -> None:
    """Put each section between the page's markers `<!-- name -->` and `<!-- end -->`."""
    text = (DOCS / page).read_text("utf-8")
    for name, content in sections.items():
        before, mark, rest = text.partition(f"<!-- {name} -->\n")
        text = f"{before}{mark}{content}\n{rest[rest.index('<!-- end -->') :]}"
    (DOCS / page).write_text(text, "utf-8")
