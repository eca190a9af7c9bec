"""Data sets as the workflow stores them: points.npy for the solvers, rows.parquet beside it."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import csr_array

from magscale.arrays import Floats, row_blocks
from magscale.errors import InputError
from magscale.io import (
    Dataset,
    Provenance,
    ReadOptions,
    atomic_write,
    file_sha256,
    read_dataset,
    read_result,
    write_result,
)
from magscale.messages import FilePlace, Message
from magscale.pipeline.run.points_file import as_stored, load_points
from magscale.present.wording import as_key

LABEL_PREFIX = "label:"
SPELLING_PREFIX = "spelling:"


def import_dataset(recipe: Mapping[str, Any]) -> Dataset:
    """Read a user's file with the recipe's reader options."""
    reading: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in recipe["reading"].items()
    }
    return read_dataset(recipe["input"], ReadOptions(**reading))


def sklearn_dataset(name: str) -> Dataset:
    """One of the real data sets that scikit-learn ships, with its target as a label."""
    import sklearn.datasets

    bunch = getattr(sklearn.datasets, f"load_{name}")()
    target = bunch.target_names[bunch.target] if "target_names" in bunch else bunch.target
    return array_dataset(
        name,
        np.asarray(bunch.data, dtype=np.float64),
        f"From sklearn.datasets.load_{name}, whose description credits its authors.",
        coordinates=tuple(map(str, bunch.feature_names)),
        labels={"target": pa.chunked_array([target])},
    )


def array_dataset(
    name: str,
    points: Floats,
    origin: str,
    coordinates: tuple[str, ...] = (),
    labels: Mapping[str, pa.ChunkedArray] | None = None,
) -> Dataset:
    """A data set that comes from no file. Its hash is that of the coordinates."""
    return Dataset(
        name=name,
        sha256=hashlib.sha256(np.ascontiguousarray(points).data).hexdigest(),
        options=ReadOptions(),
        values=points,
        coordinates=coordinates or tuple(f"x{axis + 1}" for axis in range(points.shape[1])),
        labels=labels or {},
        kept=np.ones(len(points), dtype=np.bool_),
        abundance=None,
        notes=(Message.of(origin, "origin"),),
        warnings=(),
    )


def store_dataset(dataset: Dataset, recipe: Mapping[str, Any], points: Path) -> None:
    summary = {
        "dataset": recipe["name"],
        "n": int(dataset.kept.sum()),
        "dimension": None if dataset.options.precomputed else dataset.values.shape[1],
        **_storage(dataset.values),
        "dropped": int((~dataset.kept).sum()),
        "coordinates": dataset.coordinates,
        "numbered": dataset.numbered,
        **({} if dataset.first_index is None else {"first_index": dataset.first_index}),
        "notes": [note.spelled(as_key) for note in dataset.notes],
        "warnings": [warning.spelled(as_key) for warning in dataset.warnings],
    }
    provenance = Provenance("dataset", {dataset.name: dataset.sha256}, recipe, summary)
    rows = {"kept": dataset.kept}
    rows |= {LABEL_PREFIX + name: label for name, label in dataset.labels.items()}
    rows |= {SPELLING_PREFIX + name: cells for name, cells in dataset.spellings.items()}
    if dataset.abundance is not None:
        abundance = np.zeros(len(dataset.kept))
        abundance[dataset.kept] = dataset.abundance
        rows["abundance"] = abundance  # type: ignore[assignment]
    write_result(_rows_beside(points), rows, provenance)
    with atomic_write(points) as stream:
        np.save(stream, as_stored(dataset.values))
        stream.write(provenance.to_json().encode())  # where read_provenance looks for it


def _storage(values: Floats | csr_array) -> dict[str, Any]:
    """What decides whether a job needs an n by n matrix. Plain coordinates have none of it."""
    entries = values.ravel() if isinstance(values, np.ndarray) else values.data
    facts: dict[str, Any] = {} if isinstance(values, np.ndarray) else {"entries": values.nnz}
    if all(np.isin(entries[some], (0, 1)).all() for some in row_blocks(len(entries), 1)):
        facts["binary"] = True
    return facts


def load_dataset(points: Path) -> tuple[Dataset, Provenance]:
    """A stored data set. Dense values are mapped, so they cost nothing until they are used."""
    rows, provenance = read_result(_rows_beside(points))
    ((name, sha256),) = provenance.inputs.items()
    reading = provenance.options.get("reading", {})
    kept = rows["kept"].to_numpy()
    dataset = Dataset(
        name=name,
        sha256=sha256,
        options=ReadOptions(**reading),
        values=load_points(points, mapped=True),
        coordinates=tuple(provenance.summary["coordinates"]),
        labels=_columns_with(LABEL_PREFIX, rows),
        kept=kept,
        abundance=rows["abundance"].to_numpy()[kept] if "abundance" in rows.column_names else None,
        notes=tuple(map(Message.of, provenance.summary["notes"])),
        warnings=tuple(map(Message.of, provenance.summary["warnings"])),
        locate=partial(_place_among_the_rows, kept),
        numbered=provenance.summary.get("numbered", False),
        spellings=_columns_with(SPELLING_PREFIX, rows),
        first_index=provenance.summary.get("first_index"),
    )
    return dataset, provenance


def _columns_with(prefix: str, rows: pa.Table) -> dict[str, pa.ChunkedArray]:
    names = (name for name in rows.column_names if name.startswith(prefix))
    return {name.removeprefix(prefix): rows[name] for name in names}


def with_places_in_its_file(dataset: Dataset, origin: Provenance) -> Dataset:
    """A stored data set that can name the lines of its file, if that is still as it was read.

    Few messages need them, so they are found by reading the file again, and are not stored.
    """
    if "input" in origin.options:
        with suppress(InputError, OSError, MemoryError):
            original = import_dataset(origin.options)
            if original.sha256 == dataset.sha256:
                return original
    return dataset


def is_read_differently(points: Path, origin: Provenance) -> bool:
    """Whether the file of stored `points` is unchanged, and now gives others or is refused."""
    path = Path(origin.options.get("input", ""))
    try:
        if not path.is_file() or file_sha256(path) not in origin.inputs.values():
            return False
        values = as_stored(import_dataset(origin.options).values)
    except (InputError, OSError) as error:
        return isinstance(error, InputError) and error.kind != "memory"  # a job may get more
    stored = np.load(points, mmap_mode="r")
    if (values.shape, values.dtype) != (stored.shape, stored.dtype):
        return True
    blocks = row_blocks(len(values), values[:1].size)
    return not all(np.array_equal(values[rows], stored[rows]) for rows in blocks)


def _place_among_the_rows(kept: NDArray[np.bool_], row: int, column: int | None) -> FilePlace:
    place = FilePlace.of("row", np.flatnonzero(kept)[row] + 1)
    return (
        place if column is None else place + FilePlace.of("column", f"{column + 1} of the numbers")
    )


def _rows_beside(points: Path) -> Path:
    return points.with_name("rows.parquet")
