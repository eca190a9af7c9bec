"""Enter in the store the results that lie in a folder without one, by what they say of themselves.

Those are the results of earlier releases, and of a folder that was moved or lost its store.
Nothing outside the store is changed. What an earlier release misread is left out, with its answers.
"""

import base64
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import magscale
from magscale.errors import InputError
from magscale.geometry import METRICS
from magscale.io import Provenance, read_provenance, read_result, write_result
from magscale.pipeline.plan.config import checked_config
from magscale.pipeline.plan.keys import answer_key, check_key, dataset_key, study_key
from magscale.pipeline.plan.layout import NAMES
from magscale.pipeline.plan.workload import Workload
from magscale.pipeline.run.datasets import is_read_differently
from magscale.pipeline.store.folder import (
    DATASETS,
    NOTE,
    NOTE_NAME,
    STUDIES,
    Store,
    files_of,
    is_same,
    place,
)
from magscale.questions import CUTOFF, QUESTIONS

_PAGE_MARK = b'<meta name="magscale-format-version"'
_TALLY = re.compile(rb"(^|\n)\d+ jobs?: [\w ,]+\n\Z")
_FIGURE = re.compile(
    rf".+-({'|'.join(question.key for question in QUESTIONS)})|comparison(-\d+)?"
    "|time|first-iteration|memory|cpu|speed-up|accuracy"
)


@dataclass(frozen=True)
class Takeover:
    """`local_root` is the results folder as jobs see it, which a storage plugin changes.

    `software_of` tells what a stored answer was computed with, as its key has it. `schema`
    is that of the configuration.
    """

    store: Store
    local_root: Path
    software_of: Callable[[Provenance], str | None]
    schema: Path

    def run(self) -> list[str]:
        """Returns the input files that an earlier release misread."""
        store, recorded = self.store, self.store.recorded_root()
        misread: list[str] = []
        if recorded == str(store.root):
            return misread
        folders = [store.root / name for name in ("", DATASETS.previous, STUDIES.previous)]
        found = {folder: dict(_own_files(folder)) for folder in folders}
        if not any(found.values()):
            return misread
        store.folder.mkdir(exist_ok=True)
        with store.locked():
            if store.recorded_root() != recorded:  # another run was quicker
                return misread
            for folder, files in found.items():
                tables: dict[str, Provenance] = {}
                for name, origin in files.items():
                    twin = store.twin(str((folder / name).relative_to(store.root)))
                    if recorded is None:
                        place(folder / name, twin)
                    if origin and is_same(folder / name, twin):  # an edited table is no answer
                        tables[name] = origin
                for name in [name for name in tables if _was_misread(folder / name, tables[name])]:
                    misread.append(tables.pop(name).options["input"])
                self._enter_answers(folder, tables)
                self._enter_studies(folder, tables)
            for part in DATASETS, STUDIES:
                if recorded is None and part.reports[-1] in found[store.root]:
                    store.finished(part).touch()
            store.record_root()
        return list(dict.fromkeys(misread))

    def _enter_answers(self, folder: Path, tables: dict[str, Provenance]) -> None:
        datasets: dict[str, str] = {}
        for name, origin in tables.items():
            rows = name.replace("points.npy", "rows.parquet")
            if name.endswith("/points.npy") and tables.get(rows) == origin:
                (sha256,) = origin.inputs.values()
                key = dataset_key(origin.options, sha256 if "input" in origin.options else None)
                datasets[name] = key
                self._enter(folder, key, rows, name)

        reported, answers = _reported_recipes(tables, self.schema), {}
        for name, origin in tables.items():
            if "points_files" not in origin.summary or origin.kind == "trace":
                continue
            points = ["/".join(Path(file).parts[-3:]) for file in origin.summary["points_files"]]
            names = [name, *[name.replace("weights", "traces", 1)] * (origin.kind == CUTOFF.key)]
            answered = origin.summary["status"] == "ok"
            # A failure in previous/ must not come back if the user deleted it, to try again.
            if (answered or (self.store.root / name).exists()) and all(
                each in datasets
                and tables[each].inputs.items() <= origin.inputs.items()
                # A run may have stopped between reading a file in a new way and solving again.
                and (_is_older(folder / each, folder / name) or tables[each].options in reported)
                for each in points
            ):
                job = dict(origin.options)
                if answered and not METRICS[job["metric"]].has_gpu_kernel:
                    job["device"] = "cpu"  # as it was in fact
                used, software = [datasets[each] for each in points], self.software_of(origin)
                answers[name] = answer_key(job, used, software, str(self.store.root))
                if all(each in tables for each in names):
                    self._enter(folder, answers[name], *names, points=points)
        for name, cutoffs in _checked_cutoffs(folder, tables):
            if all(each in answers for each in cutoffs):
                key = check_key([answers[each] for each in cutoffs])
                self._enter(folder, key, name)
                self.store.stored(key, name).touch()  # Snakemake wants it newer than the cutoffs

    def _enter_studies(self, folder: Path, tables: dict[str, Provenance]) -> None:
        for name, origin in tables.items():
            if study := re.fullmatch(r"study (\w+)", origin.kind):
                names = [name.replace(".parquet", end) for end in (".summary.parquet", ".png")]
                present = [each for each in names if (folder / each).exists()]
                self._enter(folder, study_key(study[1], origin.options), name, *present)

    def _enter(self, folder: Path, key: str, *names: str, points: list[str] | None = None) -> None:
        """An answer's `points` are given the paths that they have now."""
        paths = points and [str(self.local_root / each) for each in points]
        for name in names:
            if (stored := self.store.stored(key, name)).exists():
                continue
            if paths and read_provenance(folder / name).summary["points_files"] != paths:
                table, origin = read_result(folder / name)
                moved = replace(origin, summary={**origin.summary, "points_files": paths})
                stored.parent.mkdir(parents=True, exist_ok=True)
                write_result(stored, table, moved)
            else:
                place(folder / name, stored)


def forget_deleted_failures(store: Store) -> None:
    """Deleting the visible file of a job without an answer asks for another try."""
    for name in files_of(store.folder / "current", ""):
        if name.endswith(".parquet") and not (store.root / name).exists():
            twin = store.twin(name)
            if read_provenance(twin).summary.get("status", "ok") != "ok":
                for stored in store.folder.glob(f"[0-9a-f]*/{name}"):
                    if stored != twin and is_same(stored, twin):
                        stored.unlink()
                twin.unlink()


def forget_overwritten_points(store: Store) -> None:
    """Points are hard links, so a user who saves over the visible file changes the stored ones."""
    for points in store.folder.glob("*/datasets/*/points.npy"):
        if _origin(points) is None:
            points.unlink(missing_ok=True)


def _own_files(folder: Path) -> Iterator[tuple[str, Provenance | None]]:
    """The files that a run has written, each with its provenance if it is a table."""
    page = folder / "report.html"
    html = page.read_bytes() if page.is_file() else b""
    has_run = _origin(folder / "metrics.parquet") is not None
    for name in (file for each in (*NAMES, NOTE_NAME) for file in files_of(folder, each)):
        path = folder / name
        if origin := _origin(path):
            yield name, origin
        elif path.is_file() and _is_own_report(name, path, html, has_run):
            yield name, None


def _is_own_report(name: str, path: Path, html: bytes, has_run: bool) -> bool:
    if name in ("report.html", "studies.html"):
        return _PAGE_MARK in path.read_bytes()
    if name == "summary.txt":
        return has_run and bool(_TALLY.search(path.read_bytes()))
    if name == NOTE_NAME:
        return path.read_bytes() == NOTE.encode()
    if path.suffix != ".png":
        return False
    if name.startswith("studies/"):
        return _origin(path.with_suffix(".parquet")) is not None
    if _PAGE_MARK in html:
        return base64.b64encode(path.read_bytes()) in html
    has_palette = path.read_bytes()[25:26] == b"\x03"  # unlike most figures but the report's
    return has_run and has_palette and bool(_FIGURE.fullmatch(path.stem))


def _origin(path: Path) -> Provenance | None:
    """None also for a result of the command, which names no stored points."""
    with suppress(InputError):
        origin = read_provenance(path)
        kinds = "dataset", "check", "metrics", "questions", "study"
        if origin.kind.startswith(kinds) or "points_files" in origin.summary:
            return origin
    return None


def _was_misread(path: Path, origin: Provenance) -> bool:
    is_earlier = origin.magscale_version != magscale.__version__
    return is_earlier and path.name == "points.npy" and is_read_differently(path, origin)


def _is_older(points: Path, answer: Path) -> bool:
    return points.stat().st_mtime <= answer.stat().st_mtime


def _reported_recipes(tables: dict[str, Provenance], schema: Path) -> list[object]:
    """The data sets of the last finished run. Unlike the files' times, this survives a copy."""
    with suppress(InputError, KeyError):
        workload = Workload(checked_config(tables["metrics.parquet"].options, schema))
        return [workload.recipe(folder) for folder in workload.entries]
    return []


def _checked_cutoffs(
    folder: Path, tables: dict[str, Provenance]
) -> Iterator[tuple[str, list[str]]]:
    """Each check with the cutoffs that it judged, where metrics.parquet shows that it did."""
    if "metrics.parquet" not in tables:
        return
    jobs = read_result(folder / "metrics.parquet")[0].to_pylist()
    for name, origin in tables.items():
        if origin.kind == "check":
            own = [job for job in jobs if job["dataset"] == origin.summary["dataset"]]
            cutoffs = [f"weights/{Path(name).stem}/{job['solver']}.parquet" for job in own]
            seconds = [tables[each].summary.get("seconds") for each in cutoffs if each in tables]
            checked = read_result(folder / name)[0]["true_residual"].to_pylist()
            if seconds == [job["seconds"] for job in own] and checked == [
                job["true_residual"] for job in own if job["status"] == "ok"
            ]:
                yield name, cutoffs
