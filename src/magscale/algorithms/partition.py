"""Partitions a metacommunity's diversity as Reeve et al. (2016) do, working in logarithms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from magscale.algorithms.ordinariness import Distribution, log_ordinariness
from magscale.algorithms.power_means import log_power_means, log_sum
from magscale.algorithms.problem import Problem
from magscale.arrays import Floats, Indices
from magscale.geometry.metrics.pairwise import in_threads

MEASURES = (
    "alpha",
    "beta",
    "gamma",
    "rho",
    "normalized_alpha",
    "normalized_beta",
    "normalized_rho",
)
# With fewer points than this, threads would mostly wait for the GIL.
_LEAST_THREADED = 4000


@dataclass(frozen=True, eq=False)
class Partition:
    """Each community's share, and the `MEASURES` by order, for each community and for all."""

    shares: Floats
    communities: Floats
    overall: Floats


def partition(
    problem: Problem, scale: float, counts: Sequence[tuple[Indices, Floats]], orders: Floats
) -> Partition:
    """`counts` has each community's sorted point indices, and the logs of its counts there.

    The logs are overwritten.
    """
    log_totals = np.array([log_sum(logs) for _, logs in counts])
    log_shares = log_totals - log_sum(log_totals)
    pooled = np.full(problem.space.n, -np.inf)
    for (points, logs), log_total, log_share in zip(counts, log_totals, log_shares, strict=True):
        logs -= log_total
        pooled[points] = np.logaddexp(pooled[points], logs + log_share)
    present = np.flatnonzero(pooled > -np.inf)
    distributions = [Distribution(present, pooled[present])]
    distributions += [Distribution(points, logs) for points, logs in counts]

    powers = (1 - orders).tolist()
    in_whole = np.empty(problem.space.n)
    means = np.empty((3, len(orders), len(counts)))

    def average(found: dict[int, Floats], place: int) -> None:
        community, in_own = distributions[place], found[place]
        in_all = in_whole[community.points]
        logs = np.stack([-in_own, -in_all, in_all - in_own])
        for k, power in enumerate(powers):
            means[:, k, place - 1] = log_power_means(logs, community.log_shares, power)

    error = 0.0
    threads = problem.backend.threads if len(present) >= _LEAST_THREADED else 1
    for done in log_ordinariness(problem, scale, distributions):
        found = dict(zip(done.places, done.logs, strict=True))
        if 0 in found:
            in_whole[present] = found.pop(0)
        in_threads(partial(average, found), list(found), threads)
        error = max(error, done.error)

    alpha, gamma, rho = means
    raw_rho = rho - log_shares
    each = np.stack([alpha - log_shares, -raw_rho, gamma, raw_rho, alpha, -rho, rho])
    overall = [log_power_means(each[:, k], log_shares, power) for k, power in enumerate(powers)]
    with np.errstate(over="ignore"):  # one over a share below 1e-308 is infinite
        result = Partition(np.exp(log_shares), np.exp(each), np.exp(overall).T)
    least = np.exp(pooled[present].min())
    problem.record(scale, least, result.overall[MEASURES.index("gamma"), 0], error)
    return result
