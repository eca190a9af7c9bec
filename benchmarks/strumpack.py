"""magscale beside STRUMPACK's HSS solver: the whole cutoff search, in one run on the same cores.

Each search has a process of its own. Times leave out start-up and reading; memory is the process's
peak; residuals are recomputed in plain NumPy. magscale-strumpack must be built (docs/cluster.md).
"""

import argparse
import json
import math
import os
import re
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE, Popen, TimeoutExpired

import numpy as np
import psutil

from magscale.machine import default_threads
from magscale.pipeline.check.residuals import true_residuals
from magscale_paper.families import gaussian

START_UP_SECONDS = 1  # more than STRUMPACK needs, so that a lower bound holds
MAGSCALE = """
import json, sys, numpy, magscale
from magscale.machine import peak_memory
result = magscale.cutoff(numpy.load(sys.argv[1]))
numpy.save(sys.argv[2], result.weights)
seconds, megabytes = result.stats.seconds, peak_memory() / 1e6
print(json.dumps({"scale": result.scale, "seconds": seconds, "peak_memory_mb": megabytes}))
"""


@dataclass(frozen=True)
class Outcome:
    """A search. One that was stopped has no scale, and ran for at least `seconds`."""

    seconds: float
    megabytes: float
    scale: float | None = None
    note: str = ""


def measure(command: list[str], limit: float = math.inf) -> Outcome:
    deadline, megabytes = time.monotonic() + limit, 0.0
    with Popen(command, text=True, stdout=PIPE, stderr=PIPE) as process:
        while True:
            try:
                printed, log = process.communicate(timeout=0.25)
                break
            except TimeoutExpired:
                megabytes = max(megabytes, psutil.Process(process.pid).memory_info().rss / 1e6)
            if time.monotonic() > deadline:
                process.kill()
                residuals = re.findall(r"residual (\S+)", process.communicate()[1])
                note = f"stopped after {len(residuals)} evaluations"
                note += f", the last with residual {residuals[-1]}" if residuals else ""
                return Outcome(limit - START_UP_SECONDS, megabytes, note=note)
    if process.returncode:
        sys.exit(f"{command[0]} failed:\n{log}")
    report = json.loads(printed)
    note = ""
    if "hss_rank" in report:
        note = f"{report['evaluations']} evaluations, rank {report['hss_rank']:,}"
    return Outcome(report["seconds"], report["peak_memory_mb"], report["scale"], note)


def row(name: str, points: np.ndarray, outcome: Outcome, ours: Outcome, weights: Path) -> str:
    ratio = outcome.seconds / ours.seconds
    if outcome.scale is None:
        cells = [f"over {outcome.seconds:.0f} s", f"over {ratio:,.0f} (a lower bound)"]
        cells += [f"at least {outcome.megabytes:,.0f} MB", "none", "none"]
    else:
        (residual,), _ = true_residuals(points, "euclidean", [(outcome.scale, np.load(weights))])
        cells = [f"{outcome.seconds:.2f} s", f"{ratio:,.0f}", f"{outcome.megabytes:,.0f} MB"]
        cells += [f"{residual:.1e}", f"{outcome.scale:.10g}"]
    return f"| {' | '.join([str(points.shape[1]), name, *cells, outcome.note])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=10_000)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[3, 10])
    parser.add_argument("--modes", nargs="+", choices=["hss", "exact"], default=["hss"])
    parser.add_argument("--limit", type=float, default=600, help="seconds for a STRUMPACK search")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--executable", default="magscale-strumpack")
    options = parser.parse_args()
    if shutil.which(options.executable) is None:
        parser.error(f"cannot run {options.executable}; docs/cluster.md says how to build it")

    threads = default_threads()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    os.environ.update(OMPI_MCA_ess_singleton_isolated="1")  # one rank needs no daemon
    print(f"Isotropic Gaussians, n = {options.n:,}, seed {options.seed}, {threads} threads\n")
    print("| m | solver | time | times magscale's | peak memory | true residual | cutoff | note |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        source, weights = Path(folder, "points.npy"), Path(folder, "weights.npy")
        for dimension in options.dimensions:
            points = gaussian(options.n, dimension, "isotropic", options.seed)
            np.save(source, points)
            command = [sys.executable, "-c", MAGSCALE, str(source), str(weights)]
            ours = measure(command)
            print(row("magscale", points, ours, ours, weights), flush=True)
            for mode in options.modes:
                command = [options.executable, str(source), "-o", str(weights), "--mode", mode]
                theirs = measure(command, options.limit)
                print(row(f"STRUMPACK, {mode}", points, theirs, ours, weights), flush=True)


if __name__ == "__main__":
    main()
