"""One self-contained page with each study's figure, caption, summary and settings."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from magscale.io import CREATOR, FORMAT_VERSION, atomic_write, read_result
from magscale.pipeline.report.charts import Chart

TITLES = {
    "lattice": "Weights at the easy bound and at the cutoff",
    "three_points": "The three-point space",
    "distances": "Distances between Gaussian points",
    "sparsification": "Sparsification",
    "nystrom": "Nyström approximation",
    "scale_zero": "Scale zero and the Wigner model",
    "cutoff_law": "The cutoff law",
    "spectra": "Spectra",
}


def write_page(
    summaries: Sequence[Path], figures: Sequence[Path], captions: Sequence[Path], page: Path
) -> None:
    """Write `page` from three lists that each hold a file for every study, in the same order."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("magscale_paper.studies", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["cell"] = _cell
    html = environment.get_template("page.html.j2").render(
        sections=[_section(*files) for files in zip(summaries, figures, captions, strict=True)],
        format_version=FORMAT_VERSION,
        creator=CREATOR,
    )
    with atomic_write(page) as stream:
        stream.write(html.encode())


def _section(summary: Path, figure: Path, caption: Path) -> dict[str, Any]:
    table, provenance = read_result(summary)
    return {
        "title": TITLES[figure.stem],
        "chart": Chart(figure.stem, caption.read_text(encoding="utf-8"), figure.read_bytes()),
        "rows": table.to_pylist(),
        "settings": json.dumps(provenance.options),
    }


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    return format(value, ".4g") if isinstance(value, float) else str(value)
