"""Whether a stored result still fits its files and settings, by what it says about itself.

Snakemake goes by modification times, which a replaced file can keep, and by its own records, which
do not travel with a results folder.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from magscale.errors import InputError
from magscale.io import Provenance, read_provenance
from magscale.io.provenance import strict_json
from magscale.pipeline.file_hashes import FileHashes
from magscale.pipeline.workload import Workload


@dataclass(frozen=True)
class Outdated:
    """Each method is false of a file that does not exist: Snakemake makes that if it is needed."""

    workload: Workload
    hashes: FileHashes

    def dataset(self, folder: str) -> bool:
        stored = provenance_if_any(self.workload.results.points(folder))
        recipe = json.loads(self.workload.dataset_recipe(folder))
        return stored is not None and self._differs(stored, recipe, [folder])

    def answer(self, table: str, question: str, folders: list[str], solver: str) -> bool:
        stored = provenance_if_any(table)
        points = [self.workload.results.points(folder) for folder in folders]
        return stored is not None and (
            stored.summary["points_files"] != points
            or self._differs(stored, self.workload.job(question, folders, solver).record(), folders)
        )

    def metrics(self, table: str, described: list[str]) -> bool:
        """Also true once a file that it describes is gone, which Snakemake would overlook."""
        stored = provenance_if_any(table)
        return stored is not None and (
            self._differs(stored, self.workload.settings, [])
            or not all(Path(file).exists() for file in described)
        )

    def digest(self, digest: str, image: str) -> bool:
        """`digest` holds what sha256sum printed for an image."""
        path = Path(digest)
        return path.exists() and path.read_text().split()[:1] != [self.hashes.sha256(image)]

    def software(self, table: str, file: str, key: str) -> bool | None:
        """Whether `file` is not the one that the job ran. None if its summary has no such `key`."""
        stored = provenance_if_any(table)
        if stored is None or not stored.summary.get(key):
            return None
        return bool(stored.summary[key] != f"sha256:{self.hashes.sha256(file)}")

    def _differs(self, stored: Provenance, options: Mapping[str, Any], folders: list[str]) -> bool:
        if stored.options != json.loads(strict_json(options)):
            return True
        sources = (self.workload.entries[folder].source for folder in folders)
        files = (source["input"] for source in sources if "input" in source)
        return any(self.hashes.sha256(file) != stored.inputs.get(_name(file)) for file in files)


def left_out_of_the_report(workload: Workload) -> list[str]:
    """The inputs that the stored report describes, and that this workload does not have."""
    if not workload.entries:
        return []
    tables = map(workload.results.path, ("metrics.parquet", "questions.parquet"))
    reported = {
        name for stored in map(provenance_if_any, tables) if stored for name in stored.inputs
    }
    present = {
        _name(entry.source.get("input") or entry.source.get("sklearn") or entry.name)
        for entry in workload.entries.values()
    }
    return sorted(reported - present)


def provenance_if_any(path: str | Path) -> Provenance | None:
    """None if there is no file. One that is damaged, or of a later release, is an error."""
    try:
        return read_provenance(path) if Path(path).exists() else None
    except InputError as error:
        raise InputError(f"{error} If you delete the file, a run makes it again.") from None


def _name(path: str) -> str:
    """As the reader names a file."""
    return path.encode(errors="replace").decode()
