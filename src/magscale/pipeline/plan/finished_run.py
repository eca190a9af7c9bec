"""The finished run in a results folder, from what its tables say about themselves."""

import json
from pathlib import Path

from magscale.errors import InputError
from magscale.io import Provenance, read_provenance
from magscale.io.provenance import strict_json
from magscale.pipeline.plan.config import Settings
from magscale.pipeline.plan.workload import Workload


def finished_run_config(root: Path) -> Settings:
    """That of the last finished run of data sets, with every finished study. Empty if none."""
    metrics = _provenance_if_any(root / "metrics.parquet")
    config = dict(metrics.options) if metrics else {}
    if (root / "studies.html").exists():
        config["studies"] = {
            figure.stem: table.options
            for figure in sorted(root.glob("studies/*.png"))
            if (table := _provenance_if_any(figure.with_suffix(".parquet")))
        }
    return config


def has_settings_of(root: Path, workload: Workload) -> bool:
    metrics = _provenance_if_any(root / "metrics.parquet")
    return metrics is not None and metrics.options == json.loads(strict_json(workload.settings))


def left_out_of_the_report(root: Path, workload: Workload) -> list[str]:
    """The inputs that the stored report describes, and that this workload does not have."""
    tables = (_provenance_if_any(root / name) for name in ("metrics.parquet", "questions.parquet"))
    reported = {name for stored in tables if stored for name in stored.inputs}
    present = {
        # As the reader names a file.
        (entry.source.get("input") or entry.source.get("sklearn") or entry.name)
        .encode(errors="replace")
        .decode()
        for entry in workload.entries.values()
    }
    return sorted(reported - present) if present else []


def _provenance_if_any(path: Path) -> Provenance | None:
    """None if there is no file. One that is damaged, or of a later release, is an error."""
    try:
        return read_provenance(path) if path.exists() else None
    except InputError as error:
        raise InputError(f"{error} If you delete the file, a run makes it again.") from None
