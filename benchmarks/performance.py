"""Whole cutoff searches against one dense SciPy solve, timed in the same run.

Prints Markdown tables. Run nothing else on the machine meanwhile.
"""

import argparse
from pathlib import Path
from statistics import geometric_mean

from searches import Search, in_new_process, search, unit_seconds
from tables import DOCS, machine, publish, table

FAMILIES = [(shape, m) for shape in ("isotropic", "decaying") for m in (3, 10, 30, 100)]
SHORT_GAUSSIANS = [
    *((shape, n, m) for n in (10_000, 30_000) for shape, m in FAMILIES),
    ("isotropic", 100_000, 3),
]
LONG_GAUSSIANS = [
    ("isotropic", 100_000, 10),
    ("isotropic", 100_000, 100),
    ("isotropic", 1_000_000, 3),
]
SHAPES_BY_DIMENSION = {
    3: ["lattice", "clusters", "heavy tails"],
    10: ["clusters", "heavy tails"],
    100: ["surface", "clusters"],
    384: ["sentences", "unit sentences", "sphere"],
}
SHAPE_POINTS = 20_000


def gaussian_table(runs: list[Search], unit: float) -> str:
    rows = [
        f"{run.n:,} | {run.shape} | {run.dimension} | {run.seconds:.2f} | "
        f"{run.peak_bytes / 1e6:.0f} | {run.float32_products} + {run.float64_products}"
        for run in runs
    ]
    mean = geometric_mean(run.seconds for run in runs if run.n == 10_000)
    header = "n | covariance | m | seconds | peak MB | products"
    return (
        f"{table(header, rows)}\n\nThe geometric mean at n = 10,000 is {mean:.2f} s, "
        f"or U / {unit / mean:.1f}."
    )


def shape_table(groups: list[list[Search]]) -> str:
    rows = (
        f"{run.shape} | {run.dimension} | {run.seconds:.2f} | {run.seconds / group[0].seconds:.2f}"
        for group in groups
        for run in group
    )
    return table("data | m | seconds | over isotropic", rows)


def plot(runs: list[Search], unit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for index, (shape, m) in enumerate(FAMILIES):
        own = [run for run in runs if (run.shape, run.dimension) == (shape, m)]
        axes.loglog(
            [run.n for run in own],
            [run.seconds for run in own],
            "o-" if shape == "isotropic" else "s--",
            color=f"C{index % 4}",
            markersize=4,
            label=f"{shape}, m = {m}",
        )
    axes.loglog([10_000], [unit], "k*", markersize=11, label="one dense SciPy solve")
    axes.set(xlabel="points, n", ylabel="seconds for the whole cutoff search")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small", ncols=2)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="leave out the slowest searches")
    parser.add_argument("--sentences", type=Path, help="what embed_sentences.py wrote")
    parser.add_argument("--memory", help="the budget for caches, if not the default")
    parser.add_argument("--seed", type=int, default=1218)
    parser.add_argument("--publish", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()

    def run(shape: str, n: int, dimension: int) -> Search:
        return in_new_process(
            search, shape, n, dimension, options.seed, options.sentences, options.memory
        )

    sections = {}

    def show(name: str, content: str) -> None:
        sections[name] = content
        print(content, end="\n\n", flush=True)

    budget = f"; memory={options.memory}" if options.memory else ""
    unit = unit_seconds(options.seed)
    show("machine", f"{machine()}; seed {options.seed}{budget}. U = {unit:.2f} s.")
    gaussians = [run(*case) for case in SHORT_GAUSSIANS + LONG_GAUSSIANS * (not options.short)]
    show("gaussians", gaussian_table(gaussians, unit))
    groups = [
        [
            run(shape, SHAPE_POINTS, m)
            for shape in ("isotropic", *shapes)
            if options.sentences or "sentences" not in shape
        ]
        for m, shapes in SHAPES_BY_DIMENSION.items()
        if m <= 100 or not options.short
    ]
    show("shapes", shape_table(groups))
    if options.publish:
        publish(sections)
        plot(gaussians, unit, DOCS / "time-against-n.png")


if __name__ == "__main__":
    main()
