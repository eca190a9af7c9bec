"""Time and memory of reading large files, beside pandas or NumPy on the same file (Linux).

Prints a Markdown table. Run nothing else on the machine meanwhile.
"""

import argparse
import multiprocessing
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from tables import machine, publish, table

from magscale.io import file_sha256, read_dataset

SHAPES = (1_000_000, 3), (10_000, 384)
REPEATS = 3
Reader = Callable[[Path], object]


def save_files(folder: Path, rows: int, dimension: int) -> Iterator[tuple[Path, Reader]]:
    points = np.random.default_rng(0).normal(size=(rows, dimension))
    plain = pa.table({f"x{axis}": points[:, axis] for axis in range(dimension)})
    named = plain.add_column(0, "", pa.array(np.arange(1, rows + 1)).cast(pa.string()))
    labelled = plain.add_column(0, "name", pa.array(f"sample{row}" for row in range(rows)))
    for name, save, peer in (
        ("plain.csv", partial(pyarrow.csv.write_csv, plain), pd.read_csv),
        ("row_names.csv", partial(pyarrow.csv.write_csv, named), pd.read_csv),
        ("labels.csv", partial(pyarrow.csv.write_csv, labelled), pd.read_csv),
        ("columns.parquet", partial(pyarrow.parquet.write_table, plain), pd.read_parquet),
        ("array.npy", partial(np.save, arr=points), np.load),
    ):
        path = folder / f"{rows}-{name}"
        save(path)
        yield path, peer


def resident_bytes(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def measure(read: Reader, small: Path, large: Path) -> tuple[float, int]:
    """The least seconds, and the added peak memory once a small file has loaded the libraries."""
    read(small)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident_bytes("VmRSS")
    seconds = [timeit(partial(read, large), number=1)]
    memory = resident_bytes("VmHWM") - before
    seconds += [timeit(partial(read, large), number=1) for _ in range(REPEATS - 1)]
    return min(seconds), memory


def measured_rows() -> Iterator[str]:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pandas", "magscale.io"])
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        for rows, dimension in SHAPES:
            files = (save_files(Path(folder), count, dimension) for count in (10, rows))
            for (small, _), (large, peer) in zip(*files, strict=True):
                (ours, our_memory), (theirs, their_memory), (hashing, _) = (
                    pool.apply(measure, (read, small, large))
                    for read in (read_dataset, peer, file_sha256)
                )
                size = 8 * rows * dimension
                cells = [large.name.partition("-")[2], f"{rows:,} x {dimension}"]
                cells += [f"{seconds:.2f}" for seconds in (ours, theirs, hashing)]
                cells += [f"{memory / size:.1f}" for memory in (our_memory, their_memory)]
                yield " | ".join(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()
    header = "file | shape | seconds | peer | hash | memory | peer's"
    print(content := f"{machine()}.\n\n{table(header, measured_rows())}")
    if options.publish:
        publish({"reading": content})


if __name__ == "__main__":
    main()
