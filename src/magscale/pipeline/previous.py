"""Keep the results that a run will replace, since Snakemake deletes them before their jobs."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from magscale.errors import InputError
from magscale.io import FORMAT_VERSION, read_provenance
from magscale.pipeline.layout import Part

NOTE_NAME = "about-this-folder.txt"
NOTE = f"""The results as they were before a rerun of magscale's workflow.
The paths in their tables and report now stand for the files in this folder.
A later rerun replaces it, so move it to keep it. It can be deleted at any time between runs.
Format version: {FORMAT_VERSION}
"""
# Tables that take little time to make again from the others.
_DERIVED_KINDS = ("dataset", "trace", "check", "metrics", "questions")


class PreviousResults:
    """One part of the results folder `root`, through a run that will write `outputs`."""

    def __init__(self, root: Path, part: Part, outputs: Sequence[str]) -> None:
        self.folder = root / part.previous
        self._root, self._part = root, part
        self._answers = [path for path in map(Path, outputs) if self._is_in(part.answers, path)]
        self._reports = [root / name for name in part.reports]
        self._touched = any(self._is_in((*part.answers, *part.reports), Path(o)) for o in outputs)
        self._was_complete = False

    def keep(self) -> None:
        """Before any job: link the results into `folder`, and remove reports that will go stale.

        What an unfinished run left never takes the place of results that are kept already.
        """
        replaces = any(path.exists() for path in self._answers)
        self._was_complete = self._touched and self._is_complete()
        if self._was_complete or (replaces and not self.folder.exists()):
            self._link_all()
        if replaces:
            for report in reversed(self._reports):
                _remove(report)

    @property
    def is_needed(self) -> bool:
        """Whether only `folder` has whole results."""
        return self._touched and self.folder.exists() and not self._is_complete()

    @property
    def can_restore(self) -> bool:
        """Whether `folder` is the state before this run, and the run has no new answer to lose."""
        return self._was_complete and not any(map(self._is_new_answer, self._answers))

    def remove_outputs(self) -> None:
        for path in (*reversed(self._reports), *self._answers):
            _remove(path)

    def restore(self) -> None:
        """After `remove_outputs`. The files keep their times, so Snakemake sees no change."""
        for path in (*self._answers, *self._reports):
            _link(self._kept(path), path)
        _remove(self.folder)

    def holds(self, output: str) -> bool:
        return Path(output) in (*self._answers, *self._reports)

    def _is_in(self, names: tuple[str, ...], path: Path) -> bool:
        return any(path.is_relative_to(self._root / name) for name in names)

    def _kept(self, path: Path) -> Path:
        return self.folder / path.relative_to(self._root)

    def _is_complete(self) -> bool:
        return all(report.exists() for report in self._reports) and (
            self._reports[-1].stat().st_mtime >= self._reports[0].stat().st_mtime
        )

    def _is_new_answer(self, path: Path) -> bool:
        if path.suffix != ".parquet" or not path.exists():
            return False
        kept = self._kept(path)
        if kept.exists() and kept.stat().st_mtime_ns == path.stat().st_mtime_ns:
            return False
        stored = read_provenance(path)
        return stored.kind not in _DERIVED_KINDS and stored.summary.get("status", "ok") == "ok"

    def _link_all(self) -> None:
        if self.folder.exists() and not (self.folder / NOTE_NAME).exists():
            raise InputError(
                f"A rerun keeps the earlier results in {self.folder}, but something else has that "
                "name. Rename it."
            )
        draft, old = (self._root / f".{self.folder.name}.{end}" for end in ("partial", "old"))
        try:
            _remove(draft)
            _remove(old)
            draft.mkdir()
            for name in (*self._part.answers, *self._part.reports):
                _link(self._root / name, draft / name)
            (draft / NOTE_NAME).write_text(NOTE)
            if self.folder.exists():
                self.folder.rename(old)
            draft.rename(self.folder)
            _remove(old)
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            raise InputError(
                f"The earlier results cannot be kept in {self.folder}, so no job was started: "
                f"{error}. Make room, or name another folder with the key `results`."
            ) from None


def _link(source: Path, target: Path) -> None:
    """Hard links take no room, and are safe since results are replaced and never rewritten."""
    if source.is_dir():
        target.mkdir(parents=True, exist_ok=True)
        for entry in source.iterdir():
            if not entry.name.endswith(".partial") and not entry.name.startswith(".task-"):
                _link(entry, target / entry.name)
    elif source.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(source.resolve(), target)
        except OSError:  # another file system, or one without links
            shutil.copy2(source, target)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
