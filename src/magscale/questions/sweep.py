"""Solves one space at many scales, starting each solve from the ones before."""

import math
from collections import deque

import numpy as np

from magscale.arrays import Floats
from magscale.questions.job import Job
from magscale.questions.weighting import solve_at
from magscale.solvers import Guess, Solution

_REMEMBERED = 12


class Sweep:
    """Weights are analytic in the scale, so a polynomial through earlier ones predicts the next."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._known: deque[tuple[float, Floats]] = deque(maxlen=_REMEMBERED)

    def solve(self, scale: float) -> Solution:
        """The proven weighting at a scale in the space's units."""
        solution = solve_at(self.job, scale, self._guess(scale))
        if all(scale != known for known, _ in self._known):
            self._known.append((scale, solution.weights))
        return solution

    def forget(self) -> None:
        """Drop all but the latest solution. Scales bunched together only magnify their noise."""
        while len(self._known) > 1:
            self._known.popleft()

    def _guess(self, scale: float) -> Guess | None:
        """Newton's series from the nearest scales, cut off before its least term."""
        if not self._known:
            return None
        known = sorted(self._known, key=lambda pair: abs(pair[0] - scale))
        scales = np.array([pair[0] for pair in known])
        differences = np.stack([pair[1] for pair in known])
        best = total = known[0][1]
        least = float(np.linalg.norm(total))
        with np.errstate(all="ignore"):  # terms that overflow are not used
            for degree in range(1, len(known)):
                spans = (scales[degree:] - scales[:-degree]) / (scale - scales[degree - 1])
                differences = np.diff(differences, axis=0) / spans[:, None]
                total = total + differences[0]
                size = float(np.linalg.norm(differences[0]))
                if size < least:
                    best, least = total, size
        magnitude = float(best.sum())
        return Guess(best / magnitude, magnitude) if 0 < magnitude < math.inf else None
