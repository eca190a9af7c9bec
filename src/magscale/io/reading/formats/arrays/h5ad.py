"""AnnData's h5ad, by its specification: anndata would load all of obsm and follow any link."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from magscale.io.dataset import ReadOptions, unused_name
from magscale.io.reading.formats.arrays.hdf5_file import Hdf5File
from magscale.io.reading.formats.arrays.ndarrays import array_table, check_array_shape
from magscale.io.reading.source import listing, quoted
from magscale.io.reading.table import Table

GROUPS_OF_MATRICES = ("obsm", "layers", "obsp")
GENES_OF = {"X": "var", "layers": "var", "raw": "raw/var"}


def is_h5ad(file: Hdf5File) -> bool:
    """Files of anndata 0.7 and earlier do not say what they are."""
    if (encoding := file.attribute("", "encoding-type")) is not None:
        return bool(encoding == "anndata")
    if not {"obs", "var"} <= set(file.members("")):
        return False
    obs = file.find("obs")
    fields = obs.dtype.names or () if file.is_dataset(obs) else ()
    return "index" in fields or file.attribute("obs", "_index") is not None


def read_h5ad(file: Hdf5File, options: ReadOptions) -> Table:
    if file.is_dataset(file.find("obs")):
        raise file.source.error(
            "it is an h5ad file from before anndata 0.7. Open it with anndata.read_h5ad, and save "
            "it again with write_h5ad."
        )
    path = _choose_matrix(file, options.item)
    is_frame = file.attribute(path, "encoding-type") == "dataframe"
    table = _read_frame(file, path, options) if is_frame else file.matrix(path, options)
    matrix = table.sparse if table.array is None else table.array
    if matrix is None:
        raise ValueError(f"{quoted(path)} is no matrix")
    if genes := GENES_OF.get(path.partition("/")[0]):
        names = _column(file, genes, file.attribute(genes, "_index")).cast(pa.string())
        if len(names) != matrix.shape[1]:
            raise ValueError(f"it names {len(names):,} of {matrix.shape[1]:,} columns")
        if names.to_pylist() != [str(at) for at in range(len(names))]:  # anndata's default
            table = replace(table, names=names.fill_null("").to_pylist())
    labels = _labels(file, options)
    if any(len(label) != matrix.shape[0] for label in labels.values()):
        raise ValueError(f"obs does not have the {matrix.shape[0]:,} rows of {quoted(path)}")
    return replace(table, labels=labels)


def _choose_matrix(file: Hdf5File, wanted: str | None) -> str:
    """X unless another is wanted, as in the library. An entry's own name will do if unique."""
    paths = ["X"] if "X" in file.members("") else []
    paths += [f"{group}/{name}" for group in GROUPS_OF_MATRICES for name in file.members(group)]
    paths += ["raw/X"] if "X" in file.members("raw") else []
    if wanted is None and "X" in paths:
        wanted = "X"
    elif wanted is not None and (wanted := wanted.strip("/")) not in paths:
        named = [path for path in paths if path.partition("/")[2] == wanted != "X"]
        if named:
            paths, wanted = named, None
    path = file.source.choose("array", paths, wanted)
    others = [other for other in paths if other != path]
    if path == "X" and others:
        file.source.note("read X; {item} chooses from {}", listing(others), kind="item")
    else:
        file.source.note("read {}", quoted(path), kind="item")
    return path


def _read_frame(file: Hdf5File, path: str, options: ReadOptions) -> Table:
    names = file.attribute(path, "column-order")
    rows = len(_column(file, path, file.attribute(path, "_index")))
    check_array_shape(file.source, (rows, len(names)), 8, options)
    values = np.empty((rows, len(names)))
    for at, name in enumerate(names):
        if _holds_labels(file, path, name):
            raise file.source.error(
                "the column {} of {} holds no numbers. Save the entry without it.",
                quoted(name),
                quoted(path),
            )
        values[:, at] = _column(file, path, name).cast(pa.float64(), safe=False)
    return replace(array_table(file.source, values), names=names)


def _labels(file: Hdf5File, options: ReadOptions) -> dict[str, pa.Array]:
    """The cells' names, and the columns of obs that hold text or categories or are named as ids."""
    index = file.attribute("obs", "_index")
    names = [name for name in file.attribute("obs", "column-order") or () if name != index]
    labels = {unused_name("index", names) if index == "_index" else index: index}
    ids = {part for entry in options.id for part in (entry, *str(entry).split(","))}
    labels |= {name: name for name in names if name in ids or _holds_labels(file, "obs", name)}
    return {label: _column(file, "obs", name) for label, name in labels.items()}


def _holds_labels(file: Hdf5File, frame: str, name: str) -> bool:
    path = f"{frame}/{name}"
    return (
        file.attribute(path, "encoding-type") in ("categorical", "nullable-string-array")
        or file.is_text(file.find(path))
        or file.find(f"{frame}/__categories/{name}") is not None
    )


def _column(file: Hdf5File, frame: str, name: str) -> pa.Array:
    path = f"{frame}/{name}"
    if file.attribute(path, "encoding-type") == "categorical":
        return _categorical(file, f"{path}/codes", _column(file, path, "categories"))
    if file.find(f"{frame}/__categories/{name}") is not None:  # as anndata 0.7 writes them
        return _categorical(file, path, _column(file, f"{frame}/__categories", name))
    if file.is_group(node := file.find(path)):  # a nullable column
        missing = file.values(f"{path}/mask").astype(bool)
        return _column(file, path, "values").take(pa.array(np.arange(len(missing)), mask=missing))
    return file.texts(path) if file.is_text(node) else pa.array(file.values(path))


def _categorical(file: Hdf5File, path: str, categories: pa.Array) -> pa.Array:
    codes = file.values(path).astype(np.int32)
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, mask=codes < 0), categories.cast(pa.string())
    )
