"""Greedy selection and then exchanges, from as many starts as a fixed effort allows."""

import math
from dataclasses import dataclass

import numpy as np

from magscale.algorithms.problem import Problem
from magscale.algorithms.subset.entries import Entries
from magscale.algorithms.subset.exchange import Subset, improve
from magscale.algorithms.subset.greedy import Greedy
from magscale.arrays import Indices, row_blocks
from magscale.geometry import FiniteSpace
from magscale.machine import require_memory
from magscale.operators.system import System

# Effort is counted in multiplications, and not in seconds, so that a call can be repeated. A pass
# over all points, to grow a subset or to improve it, costs `n k (k + m + _ENTRY_COST)`.
_ENTRY_COST, _LEAST_PASS_COST = 500, 1e8
# No further round of exchanges begins once the first effort is spent, and no new start once the
# second is.
_EFFORT, _RESTART_EFFORT = 3e11, 1e10
_MOST_ROUNDS, _MOST_STARTS = 30, 24
_REPORTS = 10  # while the first subset grows
# Rounding leaves no pivot of a positive definite matrix below this.
_NEGATIVE_PIVOT = -1e-6
# A matrix gives no bound on the energy of its subsets, so this many diameters is assumed.
_ASSUMED_ENERGY = 1000
# With infinite distances the search must use Z itself, which is too close to singular when the
# scale times the diameter is below this.
_LEAST_SPLIT_SCALE = 1e-6


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen points, and whether the search met no sign that Z is indefinite."""

    points: Indices
    definite: bool


def choose_subset(
    problem: Problem, size: int, scale: float, kept: Indices, ranks: Indices
) -> Choice:
    """`size` points that begin with `kept`. Ties go to the point with the least of `ranks`."""
    space = problem.space
    if size in (len(kept), space.n) or size == 1:
        others = np.argsort(ranks)
        return Choice(np.concatenate([kept, others[~np.isin(others, kept)]])[:size], True)
    require_memory(
        8 * (size * space.n + 6 * size**2),
        f"Choosing {size:,} of {space.n:,} points",
        "Choose fewer, or choose from parts of the data and then from those choices together.",
    )
    search = _Search(problem, size, scale, kept, ranks)
    members = search.run()
    points = np.concatenate([kept, members[~np.isin(members, kept)]])
    return Choice(_fill_by_distance(space, points, size), search.definite)


class _Search:
    def __init__(
        self, problem: Problem, size: int, scale: float, kept: Indices, ranks: Indices
    ) -> None:
        space = problem.space
        self.definite = True
        cost = space.n * size * (size + (space.dimension or 0) + _ENTRY_COST)
        self._pass_cost, self._spent = max(cost, _LEAST_PASS_COST), 0.0
        self._entries = Entries(space, _system(space, scale), problem.backend.threads)
        self._candidates = np.setdiff1d(np.arange(space.n), kept)
        self._record = problem.record
        self._size = size
        self._scale = scale
        self._kept = kept
        self._ranks = ranks
        self._best: Subset | None = None

    def run(self) -> Indices:
        """The members of the best subset found. They are fewer than asked if no more add to it."""
        members, fixed = self._greedy(first=None)
        self._exchange(members, fixed)
        by_rank = self._candidates[self._ranks[self._candidates].argsort()]
        for first in np.random.default_rng(0).permutation(by_rank)[: _MOST_STARTS - 1]:
            if self._spent >= _RESTART_EFFORT or not self.definite:
                break
            self._exchange(*self._greedy(first))
        return members if self._best is None else self._best.members

    def _greedy(self, first: int | None) -> tuple[Indices, int]:
        """The members, and how many of them are kept points."""
        self._spent += self._pass_cost
        greedy = Greedy(self._entries, self._size, self._ranks)
        greedy.include(self._kept)
        fixed = len(greedy.members)
        size = fixed + self._size - len(self._kept)
        if first is not None:
            greedy.include(np.array([first]))
        reported = 0
        for _ in greedy.grow(size):
            if first is None and reported + size / _REPORTS <= len(greedy.members) < size:
                reported = len(greedy.members)
                self._report(Subset.of(self._entries, np.array(greedy.members)))
        self.definite &= bool(greedy.pivots.min() > _NEGATIVE_PIVOT)
        return np.array(greedy.members), fixed

    def _exchange(self, members: Indices, fixed: int) -> None:
        subset = Subset.of(self._entries, members)
        self._offer(subset)
        # If Z is indefinite, magnitude has poles, and exchanges would only find singular subsets.
        for _ in range(_MOST_ROUNDS if self.definite and fixed < len(members) else 0):
            subset = subset and improve(self._entries, subset, fixed, self._candidates)
            self._offer(subset)
            self._spent += self._pass_cost
            if subset is None or self._spent >= _EFFORT:
                return

    def _offer(self, subset: Subset | None) -> None:
        if subset and (self._best is None or subset.beats(self._best)):
            self._best = subset
            self._report(subset)

    def _report(self, subset: Subset | None) -> None:
        if subset:
            magnitude = self._entries.system.magnitude(subset.weights)
            least = float(subset.weights.min()) * magnitude / subset.total
            self._record(self._scale, least, magnitude, subset.residual)


def _system(space: FiniteSpace, scale: float) -> System:
    """A system whose subsets rank as those of Z do, and that keeps its digits at small scales."""
    if not space.is_finite:
        scale = max(scale, _LEAST_SPLIT_SCALE / (space.diameter or 1.0))
        return System.at(space, scale, math.inf)
    return System.at(space, scale, min(space.energy_bound, _ASSUMED_ENERGY * space.diameter))


def _fill_by_distance(space: FiniteSpace, points: Indices, size: int) -> Indices:
    """Where no point adds to the magnitude, go on with the one farthest from those chosen."""
    if len(points) == size:
        return points
    nearest = np.full(space.n, np.inf)
    for some in row_blocks(len(points), space.n):
        np.minimum(nearest, space.distances_from(points[some]).min(axis=0), out=nearest)
    chosen = list(points)
    while len(chosen) < size:
        nearest[chosen] = -1
        chosen.append(nearest.argmax())
        np.minimum(nearest, space.distances_from(np.array(chosen[-1:]))[0], out=nearest)
    return np.array(chosen)
