"""What a second rank gains, and a model of larger runs built from measured work and messages.

`gain` times the command's cutoff search in one process and on two ranks, a thread each, in turns.
`model` splits a search in one process into the work that ranks share and the work that rank 0
keeps, counts the bytes that they would exchange, and extrapolates. Its table is no measurement.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from tables import machine, publish, table

import magscale
from magscale.operators.tiles import Tiles
from magscale.preconditioners.vecchia_factor import Factors, NeighbourSearch
from magscale_paper.families import gaussian

SEED = 2026
# How each request to the ranks divides: over all cores, over ranks, or not at all.
REQUESTS = {
    "threaded": [
        (Tiles, "truncate"),
        (Tiles, "multiply"),
        (NeighbourSearch, "run"),
        (Factors, "factorise"),
    ],
    "by_rank": [(Factors, "apply")],
    "repeated": [(Tiles, "__init__"), (Factors, "__init__")],
}
# The model's assumptions. A large broadcast or sum takes about twice one transfer.
NODE_CORES, NODE_RANKS, BYTES_PER_SECOND, TRANSFERS = 64, 4, 10e9, 2
NODES = (1, 16, 256)


def search(file: Path, ranks: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "magscale", "cutoff", str(file), "--threads", "1", "--json"]
    if ranks > 1:
        command = ["mpirun", "-n", str(ranks), *command, "--mpi"]
    report: dict[str, Any] = json.loads(subprocess.check_output(command))
    return report


def gain_table(n: int, dimension: int, repeats: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "points.npy")
        np.save(file, gaussian(n, dimension, "isotropic", SEED))
        turns = [(search(file, 1), search(file, 2)) for _ in range(repeats)]
    gains = [one["seconds"] / two["seconds"] for one, two in turns]
    one, two = (statistics.median(turn[side]["seconds"] for turn in turns) for side in (0, 1))
    difference = max(abs(one["scale"] / two["scale"] - 1) for one, two in turns)
    header = "n | m | one process | two ranks | gain | range | cutoffs differ by"
    row = (
        f"{n:,} | {dimension} | {one:.2f} s | {two:.2f} s | {statistics.median(gains):.2f} "
        f"| {min(gains):.2f} to {max(gains):.2f} | {difference:.0e}"
    )
    return f"{machine()}.\n\n{table(header, [row])}"


def measure_parts(n: int, dimension: int) -> dict[str, float]:
    """CPU seconds of each kind of work in one search on one thread, and its messages."""
    points = gaussian(n, dimension, "isotropic", SEED)
    parts: dict[str, float] = Counter()

    def counted(kind: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.thread_time()
            result = method(*arguments)
            parts[kind] += time.thread_time() - started
            sent = (*arguments, result and result.values)
            parts["bytes"] += sum(each.nbytes for each in sent if isinstance(each, np.ndarray))
            parts["requests"] += 1
            return result

        return call

    with ExitStack() as stack:
        for kind, methods in REQUESTS.items():
            for owner, name in methods:
                stack.enter_context(patch.object(owner, name, counted(kind, getattr(owner, name))))
        begun = time.thread_time()
        magscale.cutoff(points, threads=1)
        seconds = time.thread_time() - begun
    parts["serial"] = seconds - parts["threaded"] - parts["by_rank"]
    print(
        f"| {n:,} | {dimension} | {parts['threaded']:.2f} s | {parts['by_rank']:.2f} s "
        f"| {parts['serial']:.2f} s | {parts['requests']} | {parts['bytes'] / 1e6:,.0f} MB |"
    )
    return parts


def print_model() -> None:
    print("| n | m | threaded | by rank | serial | requests | messages |")
    print("| --- " * 7 + "|")
    small, large = measure_parts(50_000, 3), measure_parts(400_000, 3)
    fitted = max(1.0, math.log(large["threaded"] / small["threaded"], 8))
    # In ten dimensions almost no tile is skipped, so the work is quadratic.
    bases = [(3, 400_000, large, fitted), (10, 30_000, measure_parts(30_000, 10), 2.0)]

    print("\nA model, not a measurement:\n")
    columns = ["n", "m", "power", "serial", "messages", *(f"nodes = {nodes}" for nodes in NODES)]
    print(f"| {' | '.join(columns)} |\n" + "| --- " * len(columns) + "|")
    for dimension, measured_n, parts, power in bases:
        for exponent in (7, 8):
            growth = 10**exponent / measured_n
            serial = parts["serial"] * growth
            messages = TRANSFERS * parts["bytes"] * growth / BYTES_PER_SECOND
            on_one_node = (
                parts["threaded"] * growth**power / NODE_CORES
                + parts["by_rank"] * growth / NODE_RANKS
            )
            times = [serial, messages, *(serial + messages + on_one_node / k for k in NODES)]
            cells = " | ".join(map(rounded, times))
            print(f"| 1e{exponent} | {dimension} | {power:.2f} | {cells} |")


def rounded(seconds: float) -> str:
    units = [(86400, "days"), (3600, "h"), (60, "min")]
    size, unit = next((pair for pair in units if seconds >= 2 * pair[0]), (1, "s"))
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["gain", "model"])
    parser.add_argument("--points", type=int, default=30_000, help="for gain")
    parser.add_argument("--dimension", type=int, default=10, help="for gain")
    parser.add_argument("--repeats", type=int, default=3, help="for gain")
    parser.add_argument("--publish", action="store_true", help="put gain in docs/performance.md")
    given = parser.parse_args()
    if given.table == "gain":
        print(content := gain_table(given.points, given.dimension, given.repeats))
        if given.publish:
            publish({"ranks": content})
    else:
        print_model()


if __name__ == "__main__":
    main()
