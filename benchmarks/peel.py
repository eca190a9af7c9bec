"""The peel (maximum diversity at scale 0) of Gaussian points, beside their cutoff."""

import argparse

import numpy as np

import magscale


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[3, 10, 100])
    parser.add_argument("--no-cutoff", action="store_true", help="time the peel alone")
    arguments = parser.parse_args()

    print("| n | m | support | gap | peel | cutoff | ratio |\n" + "| --- " * 7 + "|")
    for m in arguments.dimensions:
        X = np.random.default_rng(0).standard_normal((arguments.points, m))
        peel = magscale.max_diversity(X, 0)
        cells = [f"{len(X):,}", str(m), str(len(peel.support)), f"{peel.gap:.0e}"]
        cells.append(f"{peel.stats.seconds:.2f} s")
        if arguments.no_cutoff:
            cells += ["", ""]
        else:
            seconds = magscale.cutoff(X).stats.seconds
            cells += [f"{seconds:.1f} s", f"{seconds / peel.stats.seconds:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
