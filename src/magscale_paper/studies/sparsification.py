"""What is lost when Z keeps only each point's approximate nearest neighbours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import linalg, optimize, stats
from scipy.sparse import csr_array
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import pdist, squareform

import magscale
from magscale.arrays import Floats
from magscale.present.style import panels
from magscale_paper.families import realisation

MARKERS = {"sparse cutoff": ("C0", "x"), "sparse matrix": ("C3", "+"), "both": ("k", "*")}
PAPERS_TAU = 0.85
RUNS_DRAWN = 3


def neighbour_pattern(points: Floats, neighbours: int) -> NDArray[np.bool_]:
    """The diagonal, and the pairs in which an HNSW index finds either point near the other."""
    from usearch.index import Index  # the module can then be listed where USearch is missing

    n, dimension = points.shape
    index = Index(ndim=dimension, metric="l2sq", dtype="f64")
    index.add(np.arange(n), points, threads=1)  # more threads would make the graph vary
    found = index.search(points, neighbours + 1, threads=1).keys  # each point finds itself too
    pattern = np.eye(n, dtype=np.bool_)
    pattern[np.arange(n)[:, None], found] = True
    return pattern | pattern.T


@dataclass(frozen=True)
class Sparsified:
    """Z with zeros outside a pattern. Unlike Z, it may be indefinite."""

    distances: Floats
    pattern: NDArray[np.bool_]

    def matrix(self, scale: float) -> Floats:
        return np.where(self.pattern, np.exp(-scale * self.distances), 0.0)

    def weights(self, scale: float) -> Floats:
        return linalg.solve(self.matrix(scale), np.ones(len(self.pattern)))

    def least_eigenvalue(self, scale: float) -> float:
        start = np.random.default_rng(0).standard_normal(len(self.pattern))
        values, _ = eigsh(csr_array(self.matrix(scale)), k=1, which="SA", v0=start, tol=1e-9)
        return float(values[0])

    def dominant_from(self) -> float:
        """A scale from which off-diagonal row sums are below 1, so Z is definite and w > 0."""
        closest = self.distances[self.distances > 0].min()
        return float(np.log(self.pattern.sum(axis=1).max()) / closest)

    def definite_from(self) -> float:
        """The scale below which Z is indefinite. By the Schur product theorem it is unique."""
        if np.linalg.eigvalsh(self.matrix(0))[0] > -1e-9:  # Lanczos can stall on a singular matrix
            return 0.0
        return optimize.brentq(self.least_eigenvalue, 0, self.dominant_from(), rtol=1e-6)

    def cutoff(self, definite_from: float) -> float:
        """The last zero of the least weight, approached from above, or else `definite_from`."""
        upper = self.dominant_from()
        for lower in definite_from + (upper - definite_from) * 0.8 ** np.arange(1, 50):
            if self.weights(lower).min() < 0:
                return optimize.brentq(lambda t: self.weights(t).min(), lower, upper, rtol=1e-10)
            upper = lower
        return definite_from


def measure(
    *, points: int = 1024, dimension: int = 32, neighbours: int = 10, runs: int = 10, seed: int = 0
) -> pd.DataFrame:
    """A row for each run, approximation and point."""
    if neighbours >= points:
        raise magscale.InputError(
            f"{points} points cannot have {neighbours} neighbours each: ask for fewer neighbours"
        )
    tables = []
    for run in range(runs):
        sample = realisation(points, dimension, run, seed)
        exact = magscale.cutoff(sample)
        sparse = Sparsified(squareform(pdist(sample)), neighbour_pattern(sample, neighbours))
        definite_from = sparse.definite_from()
        sparse_cutoff = sparse.cutoff(definite_from)
        if min(exact.scale, sparse_cutoff) == 0:
            raise magscale.InputError(
                f"Run {run} has a cutoff of 0, where there is no Z to sparsify: "
                "ask for more points or fewer dimensions"
            )
        approximations = {
            "sparse cutoff": magscale.weighting(sample, sparse_cutoff).weights,
            "sparse matrix": sparse.weights(exact.scale),
            "both": sparse.weights(sparse_cutoff),
        }
        shared = pd.DataFrame({"run": run, "point": range(points)}).assign(
            cutoff=exact.scale,
            sparse_cutoff=sparse_cutoff,
            definite_from=definite_from,
            least_eigenvalue_at_cutoff=sparse.least_eigenvalue(exact.scale),
            exact_weight=exact.weights,
        )
        tables += [shared.assign(approximation=a, weight=w) for a, w in approximations.items()]
    return pd.concat(tables, ignore_index=True)


def _by_run(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "run": run,
            "approximation": approximation,
            "tau": stats.kendalltau(rows.exact_weight, rows.weight).statistic,
            "error": (rows.weight - rows.exact_weight).abs().max(),
        }
        for (run, approximation), rows in table.groupby(["run", "approximation"], sort=False)
    )


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """The range over the runs of Kendall's tau, of the error and of the scales."""
    runs = table.drop_duplicates("run")
    quantities = {
        f"{label}, {approximation}": rows[column]
        for column, label in (("tau", "Kendall tau"), ("error", "largest weight error"))
        for approximation, rows in _by_run(table).groupby("approximation", sort=False)
    } | {
        "cutoff": runs.cutoff,
        "sparse cutoff": runs.sparse_cutoff,
        "scale below which sparse Z is indefinite": runs.definite_from,
        "least eigenvalue of sparse Z at the cutoff": runs.least_eigenvalue_at_cutoff,
    }
    return pd.DataFrame(
        {"quantity": name, "least": v.min(), "median": v.median(), "greatest": v.max()}
        for name, v in quantities.items()
    )


def draw(table: pd.DataFrame) -> Figure:
    """Approximate against exact weights in the first runs; tau, error and scales in all."""
    figure, (examples, (taus, errors, scales)) = panels(2, RUNS_DRAWN)
    by_run = _by_run(table)
    for approximation, (colour, marker) in MARKERS.items():
        style = {"color": colour, "marker": marker, "linestyle": "none"}
        for run, panel in enumerate(examples):
            rows = table[(table.run == run) & (table.approximation == approximation)]
            panel.plot(rows.exact_weight, rows.weight, markersize=3, alpha=0.6, **style)
        rows = by_run[by_run.approximation == approximation]
        taus.plot(rows.run, rows.tau, label=approximation, **style)
        errors.plot(rows.run, rows.error, **style)
    for run, panel in enumerate(examples):
        panel.axline((0, 0), slope=1, color="0.5", linewidth=0.8)
        panel.set(title=f"Run {run}", xlabel="exact weight", ylabel="approximate weight")
        panel.set_visible(run <= table.run.max())
    taus.axhline(PAPERS_TAU, color="0.5", linestyle="--", label=f"tau = {PAPERS_TAU}")
    figure.legend(loc="outside upper center", ncols=4)
    runs = table.drop_duplicates("run")
    scales.plot(runs.run, runs.cutoff, "o", color="C2", label="cutoff")
    scales.plot(runs.run, runs.sparse_cutoff, "s", color="C4", label="sparse cutoff")
    scales.bar(runs.run, runs.definite_from, color="0.8", label="sparse Z is indefinite")
    scales.legend(loc="lower right", fontsize="small", framealpha=1)
    taus.set(ylabel="Kendall tau with the exact weights")
    errors.set(ylabel="largest error of a weight", ylim=(0, 1.1 * by_run.error.max()))
    scales.set(ylabel="scale t")
    for panel in (taus, errors, scales):
        panel.set(xlabel="run")
        panel.locator_params(axis="x", integer=True)
    return figure
