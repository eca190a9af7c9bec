"""Time and memory of reading a million rows, beside pandas or NumPy on the same file (Linux).

Usage: python benchmarks/reading.py
"""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from magscale.io import read_dataset

ROWS = 1_000_000
Reader = Callable[[Path], object]


def save_files(folder: Path, rows: int, dimension: int) -> Iterator[tuple[Path, Reader]]:
    points = np.random.default_rng(0).normal(size=(rows, dimension))
    table = pa.table({f"x{axis}": points[:, axis] for axis in range(dimension)})
    named = table.add_column(0, "", pa.array(np.arange(1, rows + 1)).cast(pa.string()))
    for name, save, peer in (
        ("plain.csv", partial(pyarrow.csv.write_csv, table), pd.read_csv),
        ("row_names.csv", partial(pyarrow.csv.write_csv, named), pd.read_csv),
        ("columns.parquet", partial(pyarrow.parquet.write_table, table), pd.read_parquet),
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
    """Seconds and added peak memory, once a small file has loaded the libraries."""
    read(small)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    read(large)
    return time.perf_counter() - start, resident_bytes("VmHWM") - before


def main() -> None:
    print("| file | dimensions | seconds | memory / array | peer's seconds | peer's memory |")
    print("| --- | --- | --- | --- | --- | --- |")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pandas", "magscale.io"])
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        for dimension in 3, 10:
            files = (save_files(Path(folder), rows, dimension) for rows in (10, ROWS))
            for (small, _), (large, peer) in zip(*files, strict=True):
                cells = [large.name.partition("-")[2], str(dimension)]
                for read in read_dataset, peer:
                    seconds, memory = pool.apply(measure, (read, small, large))
                    cells += [f"{seconds:.2f}", f"{memory / (8 * ROWS * dimension):.1f}"]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
