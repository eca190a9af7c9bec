"""The SHA-256 of users' files, remembered so that an unchanged file is not read again."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import magscale
from magscale.errors import InputError
from magscale.io import atomic_write, file_sha256
from magscale.io.reading.shards import find_shards

FORMAT_VERSION = 1
# Some file systems keep times to 2 s, so a second change that soon could leave them as they are.
SETTLED_NS = 3 * 10**9


class FileHashes:
    """Hashes by path, kept in the file `store`. Without that file they are only slower."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._settled: dict[str, Any] = {}
        self._of_this_run: dict[str, str] = {}
        self._of_inputs: dict[str | Path, str] = {}
        self._unsaved = False
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(store.read_bytes())
            if stored["format_version"] == FORMAT_VERSION:
                self._settled = dict(stored["files"])

    def sha256(self, path: str | Path) -> str:
        """That of a file, or of the shards that a folder or a pattern stands for."""
        if path not in self._of_inputs:
            shards = find_shards(path)
            self._of_inputs[path] = (
                shards.sha256(map(self._of_file, shards.paths)) if shards else self._of_file(path)
            )
            if self._unsaved:
                self._save()
        return self._of_inputs[path]

    def _of_file(self, path: str | Path) -> str:
        name = str(Path(path).resolve())
        if name not in self._of_this_run:
            try:
                self._of_this_run[name] = self._look_up(name)
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}.") from None
        return self._of_this_run[name]

    def _look_up(self, name: str) -> str:
        now, status = time.time_ns(), Path(name).stat()
        # A program can set a file's modification time back, but not the time of its last change.
        state = [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]
        known = self._settled.get(name, {})
        if known.get("state") == state:
            return str(known["sha256"])
        sha256 = file_sha256(name)
        if now - status.st_ctime_ns > SETTLED_NS:
            self._settled[name] = {"state": state, "sha256": sha256}
            self._unsaved = True
        return sha256

    def _save(self) -> None:
        self._unsaved = False
        with suppress(OSError):
            self._store.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._store) as stream:
                record = {"format_version": FORMAT_VERSION, "files": self._settled}
                record["magscale_version"] = magscale.__version__
                stream.write(json.dumps(record).encode())
