"""Times magscale beside a plain SciPy script and magnipy, all in the same run.

Prints Markdown tables. Run nothing else on the machine meanwhile.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from against_magnipy import magnipy_python
from scipy.spatial.distance import cdist
from tables import DOCS, machine, publish, table

import magscale
from magscale_paper.families import gaussian

PARTS = ("work", "map", "budget")
MAP_POINTS, MAP_DIMENSIONS = (20, 100, 400, 1000, 2000, 4000), (3, 8, 100, 1000)
MOST_MAGNIPY_POINTS = 2000
BUDGETS = ("0", "250M", "500M", "750M", "1G", "1.5G", "2G")


class Bench:
    """Runs each side in a new process, and refuses to report a time for a wrong answer."""

    def __init__(self, folder, options):
        self.folder, self.seed = Path(folder), options.seed
        self.pythons = {"ours": sys.executable, "script": sys.executable}
        self.pythons |= {"release": options.release} if options.release else {}
        self.pythons |= {"magnipy": magnipy_python(options.magnipy)} if options.magnipy else {}
        self._files = 0

    def save(self, X):
        self._files += 1
        np.save(path := str(self.folder / f"{self._files}.npy"), X)
        return path

    def gaussian(self, n, m):
        return gaussian(n, m, "isotropic", self.seed)

    def run(self, who, *tasks):
        """For each task its seconds and answer, or None if that side is not installed."""
        if who not in self.pythons:
            return [None] * len(tasks)
        command = [self.pythons[who], Path(__file__).with_name("timed.py"), who]
        printed = subprocess.check_output(command, input=json.dumps(tasks), text=True)
        return json.loads(printed.splitlines()[-1])

    def seconds(self, work, X, arguments, checkers=("release",)):
        """magscale's time, once every installed checker has given the same answer."""
        task = work, self.save(X), arguments
        ours = self.run("ours", task)[0]
        for result in filter(None, (self.run(who, task)[0] for who in checkers)):
            np.testing.assert_allclose(result["answer"], ours["answer"], rtol=1e-6)
        return ours["seconds"]

    def script_seconds(self, X, scales):
        return self.run("script", ("solve", self.save(X), {"scales": list(scales)}))[0]["seconds"]


def default_grid(X):
    return np.linspace(0, magscale.convergence_scale(X), 30)[1:].tolist()


def work_table(bench, sentences):
    rows = []

    def add(name, seconds, beside=""):
        rows.append(f"{name} | {seconds:.2f} | {beside}")
        print(rows[-1], file=sys.stderr, flush=True)

    def add_beside(name, seconds, reference, label):
        add(name, seconds, f"{seconds / reference:.2f} {label}")

    gram = min(
        r["seconds"] for r in bench.run("script", *[("gram", bench.save(sentences), {})] * 3)
    )
    add_beside("cutoff, 20,000 sentences", bench.seconds("cutoff", sentences, {}), gram, "G")
    few = sentences[:5000]
    script = bench.script_seconds(few, default_grid(few))
    add_beside("function, 5,000 sentences", bench.seconds("function", few, {}), script, "scripts")
    add_beside(
        "function, 20,000 sentences", bench.seconds("function", sentences, {}, ()), gram, "G"
    )

    X = bench.gaussian(20_000, 10)
    add("function, 20,000 Gaussian points, m = 10", bench.seconds("function", X, {}))
    small = {"scales": [magscale.cutoff(X).scale / 100]}
    add("weighting of those at a hundredth of the cutoff", bench.seconds("weighting", X, small))

    wide = bench.gaussian(2000, 10_000)
    grid = default_grid(wide)
    seconds, script = bench.seconds("function", wide, {}, ()), bench.script_seconds(wide, grid)
    add_beside("function, 2,000 points, m = 10,000", seconds, script, "scripts")
    seconds = bench.seconds("weighting", wide, {"scales": grid[9:10]}, ())
    add_beside("weighting of those", seconds, bench.script_seconds(wide, grid[9:10]), "scripts")

    X = bench.gaussian(4000, 10)
    seconds = bench.seconds("cutoff", cdist(X, X), {"metric": "precomputed"})
    add_beside("cutoff, stored matrix, n = 4,000", seconds, bench.script_seconds(X, [3]), "scripts")
    square = np.random.default_rng(bench.seed).random((20_000, 2))
    seconds = bench.seconds("max_diversity", square, {"scale": 10})
    add("`max_diversity`, 20,000 points in the unit square, t = 10", seconds)
    return f"{machine()}; seed {bench.seed}. G = {gram:.2f} s.\n\n" + table(
        "work | seconds | as a multiple of a reference", rows
    )


def map_tables(bench):
    """Time ratios for one scale (the worse of a small and a middling one) and for 30 scales."""
    ratios = {}
    for n in MAP_POINTS:
        tasks = []
        for m in MAP_DIMENSIONS:
            path, grid = bench.save(X := bench.gaussian(n, m)), default_grid(X)
            tasks += [("weighting", path, {"scales": [t]}) for t in (grid[0] / 10, grid[14])]
            tasks += [("function", path, {"scales": [*grid, grid[0] + grid[-1]]})]
        ours, script = bench.run("ours", *tasks), bench.run("script", *tasks)
        magnipy = bench.run("magnipy" if n <= MOST_MAGNIPY_POINTS else "nobody", *tasks)
        for k, (own, plain, theirs) in enumerate(zip(ours, script, magnipy, strict=True)):
            np.testing.assert_allclose(own["answer"], plain["answer"], rtol=1e-6)
            cell = (
                own["seconds"] / plain["seconds"],
                theirs and theirs["seconds"] / plain["seconds"],
            )
            key = k % 3 == 2, n, MAP_DIMENSIONS[k // 3]
            ratios[key] = max(ratios.get(key, cell), cell, key=lambda pair: pair[0])

    def text(own, theirs):
        return f"{own:.2f} ({theirs:.1f})" if theirs else f"{own:.2f}"

    return "\n\n".join(
        table(
            " | ".join([title, *(f"m = {m:,}" for m in MAP_DIMENSIONS)]),
            (
                " | ".join([f"n = {n:,}", *(text(*ratios[many, n, m]) for m in MAP_DIMENSIONS)])
                for n in MAP_POINTS
            ),
        )
        for many, title in ((False, "one scale"), (True, "30 scales"))
    )


def plot_budgets(bench, sentences, path):
    from matplotlib.figure import Figure

    from magscale.machine import parse_size

    seconds = [bench.seconds("cutoff", sentences, {"memory": size}, ()) for size in BUDGETS]
    print(*(f"{size}: {time:.1f} s" for size, time in zip(BUDGETS, seconds, strict=True)), sep="\n")
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([parse_size(size) / 1e9 for size in BUDGETS], seconds, "o-")
    axes.set(xlabel="memory budget in GB", ylabel="seconds", ylim=(0, None))
    axes.set_title("The cutoff of 20,000 sentence embeddings")
    axes.grid(alpha=0.3)
    if path:
        figure.savefig(path, dpi=130)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sentences", type=Path, required=True, help="from embed_sentences.py")
    parser.add_argument("--release", help="a Python with another release, to check the answers")
    parser.add_argument("--magnipy", type=Path, help="an environment for magnipy")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seed", type=int, default=1220)
    parser.add_argument("--publish", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()
    sentences = np.load(options.sentences).astype(float)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, options)
        tables = {"work": lambda: work_table(bench, sentences), "map": lambda: map_tables(bench)}
        for part in (part for part in options.parts if part in tables):
            print(content := tables[part](), end="\n\n", flush=True)
            if options.publish:
                publish({part: content})
        if "budget" in options.parts:
            plot_budgets(bench, sentences, options.publish and DOCS / "time-against-memory.png")


if __name__ == "__main__":
    main()
