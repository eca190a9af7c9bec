"""The folder `store` of a results folder, from which the visible results are published.

    store/KEY/NAME        what a job wrote. KEY is the hash of its data and options
    store/current/NAME    a twin of each visible file NAME
    store/previous/NAME   and of each file in previous/, as store/previous-studies is of its own

A visible file is the workflow's own only while it equals its twin. Many small jobs run this file
as a script, so it imports nothing but the standard library.
"""

import fcntl
import filecmp
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

FORMAT_VERSION = 1
KEY_PATTERN = "[0-9a-f]{16}"
# In place of the path of a results folder that lies in a remote storage, and so has no twins.
REMOTE = "<remote>"
NOTE_NAME = "about-this-folder.txt"
NOTE = f"""The results as they were before a rerun of magscale's workflow.
The paths in their tables and report now stand for the files in this folder.
A later rerun replaces it, so move it to keep it. It can be deleted at any time between runs.
Format version: {FORMAT_VERSION}
"""
# What Snakemake, the Finder and interrupted writes leave in a folder.
_LITTER = re.compile(r"\.snakemake_timestamp|\.DS_Store|\..*\.partial")


class StoreError(Exception):
    """Going on would lose a file."""


class Part(NamedTuple):
    """Results that belong together. A run has finished once it has the last of the `reports`."""

    reports: tuple[str, ...]
    previous: str


DATASETS = Part(
    ("metrics.parquet", "questions.parquet", "figures", "report.html", "summary.txt"), "previous"
)
STUDIES = Part(("studies.html",), "previous-studies")


def part_of(name: str) -> Part:
    return STUDIES if name.startswith("studies") else DATASETS


def published_path(path: Path) -> Path:
    """Where the file `path` of the store is published."""
    return Path(re.sub(rf"(.*)\bstore/{KEY_PATTERN}/", r"\1", str(path)))


class Store:
    """The store of the results folder `root`. Files go by their names below that folder."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / "store"
        self._about = self.folder / "about.json"

    def stored(self, key: str, name: str) -> Path:
        return self.folder / key / name

    def twin(self, name: str) -> Path:
        is_previous = Path(name).parts[0] in (DATASETS.previous, STUDIES.previous)
        return self.folder / name if is_previous else self.folder / "current" / name

    def is_published(self, key: str, name: str) -> bool:
        return is_same(self.root / name, self.stored(key, name))

    def recorded_root(self) -> str | None:
        """The path by which the last run knew the results folder, or None before any."""
        if not self._about.exists():
            own = rf"{KEY_PATTERN}|current|previous(-studies)?|.*\.finished|\..*"
            found = (path for path in self.folder.glob("*") if not re.fullmatch(own, path.name))
            if other := self.folder if self.folder.is_file() else next(found, None):
                raise _in_the_way([other])
            return None
        about = json.loads(self._about.read_text())
        if about["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{self.folder} is of a later release of magscale. Upgrade magscale.")
        return str(about["root"])

    def record_root(self) -> None:
        about = {"format_version": FORMAT_VERSION, "root": str(self.root)}
        _write(json.dumps(about), self._about)

    def finished(self, part: Part) -> Path:
        """A file that exists while the part's twins are those of one finished run."""
        return self.folder / f"{part.previous}.finished"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Jobs publish side by side, and so may two runs."""
        if not self.folder.is_dir() or not os.access(self.folder, os.W_OK):
            yield
            return
        with (self.folder / ".lock").open("a") as lock:
            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def check(self, names: Iterable[str]) -> None:
        """Raise `StoreError` if any of these files or folders holds what no run has written."""
        foreign = [
            self.root / file
            for name in names
            for file in files_of(self.root, name)
            # Another run's Snakemake may just have removed it, to publish it anew.
            if not is_same(self.root / file, self.twin(file)) and os.path.lexists(self.root / file)
        ]
        if foreign:
            raise _in_the_way(foreign)

    def publish(self, name: str, source: Path, target: Path) -> None:
        """Make `source` the file or folder `name`. Snakemake expects that at `target`."""
        part, twin = part_of(name), self.twin(name)
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.locked():
            if not self._about.exists():
                self.record_root()
            is_answer = name not in part.reports
            if name == part.reports[0]:  # Snakemake is about to remove the others
                self.check(part.reports)
            if (is_answer or name == "metrics.parquet") and not is_same(source, twin):
                replaces = twin.exists()
                if self.finished(part).exists() or (replaces and self._lacks_previous(part)):
                    self._keep_as_previous(part)
                if is_answer and replaces:  # a report never describes other tables than its own
                    self._withdraw(part.reports)
            if source.is_dir():
                _remove(twin)
                target.mkdir(parents=True, exist_ok=True)
            for file in files_of(source, ""):
                place(source / file, twin / file)
                place(source / file, target / file)
            if name == part.reports[-1]:
                self.finished(part).touch()

    def clear(self) -> tuple[int, int]:
        """Remove the jobs' files that no visible file is a copy of. Count those jobs, and all."""
        with self.locked():
            names = files_of(self.folder / "current", "")
            for part in DATASETS, STUDIES:
                names += files_of(self.folder, part.previous)
            for name in names:
                if not (self.root / name).exists():
                    self.twin(name).unlink()
            jobs = [path for path in self.folder.glob("*") if re.fullmatch(KEY_PATTERN, path.name)]
            unused = [job for job in jobs if not self._is_in_use(job)]
            for job in unused:
                _remove(job)
                for log in self.root.glob(f"logs/**/*.{job.name}.log"):
                    log.unlink()
        return len(unused), len(jobs)

    def _is_in_use(self, job: Path) -> bool:
        return any(
            is_same(job / name, self.twin(visible))
            for name in files_of(job, "")
            for visible in (name, f"{part_of(name).previous}/{name}")
        )

    def _lacks_previous(self, part: Part) -> bool:
        return not (self.root / part.previous / NOTE_NAME).exists()

    def _keep_as_previous(self, part: Part) -> None:
        """From the twins, since Snakemake removes a visible file before its job starts."""
        self._withdraw([part.previous])
        for name in files_of(self.folder / "current", ""):
            if part_of(name) == part:
                kept = f"{part.previous}/{name}"
                place(self.twin(name), self.twin(kept), link=True)
                place(self.twin(name), self.root / kept)
        for folder in self.folder, self.root:
            _write(NOTE, folder / part.previous / NOTE_NAME)
        self.finished(part).unlink(missing_ok=True)
        print(f"The earlier results are kept in {self.root / part.previous}.", file=sys.stderr)

    def _withdraw(self, names: Iterable[str]) -> None:
        self.check(names)
        for name in names:
            _remove(self.root / name)
            _remove(self.twin(name))


def files_of(root: Path, name: str) -> list[str]:
    """The file `name` below `root`, or every file in that folder."""
    path = root / name
    found = sorted(path.rglob("*")) if path.is_dir() else [path] * os.path.lexists(path)
    files = (file for file in found if not file.is_dir() or file.is_symlink())
    return [str(file.relative_to(root)) for file in files if not _LITTER.fullmatch(file.name)]


def is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second) or filecmp.cmp(first, second, shallow=False)
    except (FileNotFoundError, NotADirectoryError):
        return False


def place(source: Path, target: Path, link: bool = False) -> None:
    """Tables are copied, so that editing one harms no other. Points are large, and are linked."""
    with _draft_of(target) as draft:
        if link or source.suffix == ".npy":
            with suppress(OSError):  # another file system, or one without hard links
                os.link(source.resolve(), draft)
        if not draft.exists():
            shutil.copy2(source, draft)


def _write(text: str, target: Path) -> None:
    with _draft_of(target) as draft:
        draft.write_text(text)


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _in_the_way(paths: list[Path]) -> StoreError:
    listed = ", ".join(map(str, paths[:10])) + (" and others" if paths[10:] else "")
    return StoreError(
        f"A run would replace {listed}, which magscale did not write, or not as it is now. Move "
        "that away, or name another folder with the key `results`."
    )


def publish_files(root: str, files: Iterable[tuple[str, Path, Path]]) -> None:
    """Publish each name from its source to its target."""
    for name, source, target in files:
        try:
            if root != REMOTE:
                Store(Path(root)).publish(name, source, target)
            else:
                for file in files_of(source, ""):
                    place(source / file, target / file)
        except (StoreError, OSError) as error:
            sys.exit(f"error: cannot publish {target}. {error}")


@contextmanager
def drafts(root: str, *reports: Path) -> Iterator[list[Path]]:
    """Paths at which to write the `reports`, which are published when the block ends."""
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, report.name) for report in reports]
        yield paths
        publish_files(root, zip((path.name for path in paths), paths, reports, strict=True))


def main(action: str, root: str, *words: str) -> None:
    """`clear ROOT`, or `publish ROOT` and then the names, the sources and the targets."""
    if action == "clear":
        if root == REMOTE:
            sys.exit(
                "error: the results are in a remote storage. Delete their folder `store` there."
            )
        print("Removed the files of {} of {} jobs.".format(*Store(Path(root)).clear()))
    else:
        count, paths = len(words) // 3, [Path(word) for word in words]
        publish_files(root, zip(words[:count], paths[count:-count], paths[-count:], strict=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
