"""Which Parquet files a folder or a pattern stands for."""

import glob
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from magscale.errors import InputError

_WILDCARD = re.compile(r"[*?]|\[.+?\]")
_SUFFIX = re.compile(r"(?i)\.(parquet|parq|pq)(\.(gz|bz2|xz))?$")
# Their folders keep the files of earlier versions, which only their logs tell apart.
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}


@dataclass(frozen=True)
class Shards:
    """The Parquet files under `folder` that match the parts of a `pattern`, if there is one."""

    folder: Path
    pattern: tuple[str, ...]
    names: list[str]  # relative to the folder, in natural order
    others: list[str]  # what is there too, and is neither hidden nor Parquet

    @property
    def paths(self) -> list[Path]:
        return [self.folder / name for name in self.names]

    @property
    def default_name(self) -> str:
        """`data` for data/ or data/part-*.parquet, and `data-train` for data/train-*.parquet."""
        folder = _SUFFIX.sub("", Path(os.path.normpath(self.folder.absolute())).name)
        words = [
            re.sub(r"^[\W_]+|[-_.][-_.\d]*$", "", _WILDCARD.split(_SUFFIX.sub("", part))[0])
            for part in self.pattern
        ]
        words = [word for word in words if word not in ("", "part", "shard")]
        return "-".join(words if words and self.folder == Path() else [folder, *words]) or "data"

    def sha256(self, of_each: Iterable[str]) -> str:
        """One hash of all names and bytes. Stored results and the workflow's keys depend on it."""
        listed = json.dumps(list(zip(self.names, of_each, strict=True)))
        return hashlib.sha256(listed.encode()).hexdigest()

    def would_include(self, *paths: Path) -> bool:
        """Whether a file written to one of the paths would be found among them the next time."""
        # The folders that hold shards may be links to other places.
        homes = {Path(name).parent for name in self.names} | {Path()}
        home_at = {Path(os.path.realpath(self.folder / home)): home for home in homes}
        places = [Path(os.path.realpath(path)) for path in paths]
        places += [Path(os.path.realpath(path.parent), path.name) for path in paths]
        for place in places:
            for real in home_at.keys() & place.parents if _SUFFIX.search(place.name) else ():
                parts = (home_at[real] / place.relative_to(real)).parts
                if not any(map(_is_hidden, parts)) and _leads_to(self.pattern, parts):
                    return True
        return False


def find_shards(path: str | Path) -> Shards | None:
    """None unless `path` is a folder or a pattern. A name that exists is never a pattern."""
    given = Path(path)
    if path == "-" or (os.path.lexists(given) and not os.path.isdir(given)):  # noqa: PTH112
        return None
    folder = next(filter(os.path.isdir, (given, *given.parents)), Path())
    pattern = given.relative_to(folder).parts
    if pattern and not any(map(_WILDCARD.search, pattern)):
        return None
    try:
        _refuse_versioned(folder)
        matches = [""]
        if pattern:  # Path.glob treats links and a final ** differently from one Python to the next
            matches = glob.glob("/".join(pattern), root_dir=folder, recursive=True)  # noqa: PTH207
        files = {
            file.relative_to(folder).as_posix(): _is_parquet(file)
            for match in matches
            if not any(map(_is_hidden, Path(match).parts))
            for file in _files(folder / match, strict="**" not in pattern)
        }
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None
    ordered = sorted(files, key=_natural_order)
    if not (names := [name for name in ordered if files[name]]):
        if not pattern:
            raise InputError(f"{path} is a folder without Parquet files. Name a file in it.")
        if not files:
            raise InputError(f"{path} is no file, and matches none as a pattern.")
        raise InputError(
            f"{path} matches no Parquet file, and only those are joined into one data set. "
            f"Name one file, such as {str(folder / ordered[0])!r}."
        )
    return Shards(folder, pattern, names, [name for name in ordered if not files[name]])


def _files(path: Path, strict: bool) -> Iterator[Path]:
    """A file, or those of a folder and its partitions, which Hive names `key=value`."""
    if not path.is_dir():
        yield path
        return
    _refuse_versioned(path)
    for entry in sorted(path.iterdir()):
        if _is_hidden(entry.name):
            continue
        if "=" in entry.name or not entry.is_dir():
            yield from _files(entry, strict)
        elif strict and any(_SUFFIX.search(inner.name) for inner in entry.rglob("*")):
            raise InputError(
                f"{path} has Parquet files in its folder {entry.name!r}, which may be another "
                f"data set. Name that folder, or give a pattern such as {str(path / '*.parquet')!r}"
                f" or, for all folders, {str(path / '**/*.parquet')!r}."
            )
        elif strict:
            yield entry


def _refuse_versioned(folder: Path) -> None:
    for log, kind in _TABLE_LOGS.items():
        if (folder / log).is_dir():
            raise InputError(
                f"{folder} is a {kind} table, whose files may hold deleted rows. Export it as "
                "plain Parquet."
            )


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "_"))


def _is_parquet(file: Path) -> bool:
    """The suffix counts too, so that a damaged shard or a broken link is not passed over."""
    if not file.is_file():
        return not file.exists() and bool(_SUFFIX.search(file.name))
    if _SUFFIX.search(file.name):
        return True
    with file.open("rb") as stream:
        return stream.read(5) == b"PAR1\x15"


def _natural_order(name: str) -> tuple[list[str | int], str]:
    pieces = re.split("([0-9]+)", name)
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)], name


def _leads_to(pattern: Sequence[str], parts: Sequence[str]) -> bool:
    """Whether the pattern matches the path of these parts, or one of its folders."""
    if not pattern or not parts:
        return not pattern
    if pattern[0] == "**":
        return _leads_to(pattern[1:], parts) or _leads_to(pattern, parts[1:])
    return fnmatchcase(parts[0], pattern[0]) and _leads_to(pattern[1:], parts[1:])
