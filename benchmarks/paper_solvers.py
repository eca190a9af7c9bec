"""The paper's SciPy search beside magscale's, on one seed of the paper's Gaussian families.

Prints a Markdown table. Run nothing else on the machine meanwhile.
"""

import argparse
from dataclasses import dataclass
from statistics import mean, median

from performance import FAMILIES
from searches import in_new_process
from tables import machine, publish, table

import magscale
from magscale.machine import peak_memory
from magscale_paper import scipy_search
from magscale_paper.families import gaussian

SEED = 1
# Beyond this size a SciPy search takes minutes, so only one family is run.
MOST_POINTS_OF_EVERY_FAMILY = 3000


@dataclass(frozen=True)
class Run:
    n: int
    dimension: int
    scale: float
    seconds: float
    evaluations: int
    peak_bytes: int


def search(with_scipy: bool, n: int, covariance: str, dimension: int) -> Run:
    points = gaussian(n, dimension, covariance, SEED)
    result = scipy_search.cutoff(points) if with_scipy else magscale.cutoff(points)
    stats = result.stats
    return Run(n, dimension, result.scale, stats.seconds, len(stats.trace), peak_memory())


def row(pairs: list[tuple[Run, Run]]) -> str:
    theirs, ours = zip(*pairs, strict=True)
    gains = [scipy.seconds / own.seconds for scipy, own in pairs]
    extremes = f" ({min(gains):.0f} to {max(gains):.0f})" if len(gains) > 1 else ""
    return (
        f"{ours[0].n:,} | {len(pairs)} | {median(run.seconds for run in theirs):.1f} | "
        f"{median(run.peak_bytes for run in theirs) / 1e6:,.0f} | "
        f"{median(run.evaluations for run in theirs):g} | "
        f"{median(run.evaluations for run in ours):g} | {median(gains):.0f}{extremes}"
    )


def remarks(pairs: list[tuple[Run, Run]]) -> str:
    difference = max(abs(own.scale / scipy.scale - 1) for scipy, own in pairs)
    wide = mean(scipy.evaluations for scipy, _ in pairs if scipy.dimension == 100)
    narrow = mean(scipy.evaluations for scipy, _ in pairs if scipy.dimension < 100)
    return (
        f"The cutoffs differ by at most a relative {difference:.0e}. SciPy takes {wide:.0f} "
        f"evaluations on average at\nm = 100, and {narrow:.0f} at smaller m."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[1000, 3000, 10_000])
    parser.add_argument("--publish", action="store_true", help="rewrite docs/paper.md")
    options = parser.parse_args()
    if min(options.points) > MOST_POINTS_OF_EVERY_FAMILY:
        parser.error(f"--points needs a size of at most {MOST_POINTS_OF_EVERY_FAMILY}")
    groups = [
        [
            (in_new_process(search, True, n, *family), in_new_process(search, False, n, *family))
            for family in (FAMILIES if n <= MOST_POINTS_OF_EVERY_FAMILY else [("isotropic", 10)])
        ]
        for n in options.points
    ]
    header = (
        "n | samples | SciPy's seconds | its peak MB | its evaluations | magscale's evaluations | "
        "speed-up"
    )
    content = f"{machine()}; seed {SEED}.\n\n{table(header, map(row, groups))}\n\n" + remarks(
        [pair for group in groups for pair in group]
    )
    print(content)
    if options.publish:
        publish({"solvers": content}, "paper.md")


if __name__ == "__main__":
    main()
