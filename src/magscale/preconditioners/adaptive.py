"""The iterative solver's preconditioner: the cheapest one that the points allow."""

import numpy as np

from magscale.arrays import Floats
from magscale.geometry import PointSet
from magscale.operators import Backend
from magscale.operators.system import System
from magscale.preconditioners.low_rank import LowRank
from magscale.preconditioners.vecchia import Vecchia

# With no two points more alike than this, the matrix has no small eigenvalues to remove.
_HARMLESS_SIMILARITY = 0.3
# A pair is close below this share of the typical distance. In many dimensions none is.
_CLOSE_PAIR = 0.25
# Two points whose similarity rounds to 1 are taken to fall short of it by this much.
_LEAST_DISSIMILARITY = 1e-16


class AdaptivePreconditioner:
    """Uses `LowRank` until close pairs or slow steps call for `Vecchia`.

    Well-separated points gain nothing from the latter, and in many dimensions its neighbour search
    costs a whole product.
    """

    def __init__(self, space: PointSet, backend: Backend) -> None:
        self._space = space
        self._low_rank = LowRank(space)
        self._vecchia = Vecchia(space, backend)
        self._wants_vecchia = False
        self._gain = np.ones(space.n)

    def prepare(self, system: System, closest: float) -> None:
        similarity = system.entry(closest)
        closest_gain = 1 / max(1 - similarity, _LEAST_DISSIMILARITY)
        if similarity > _HARMLESS_SIMILARITY:
            self.strengthen(closest)
        if not self._wants_vecchia:
            self._gain.fill(closest_gain)
            self._low_rank.prepare(system)
        elif not self._vecchia.serves(system):
            self._gain = self._vecchia.factorise(system, closest)
            # The factor gives up on a pair that rounding hides, but cheap steps must avoid it too.
            self._gain[self._gain.argmax()] = max(self._gain.max(), closest_gain / 2)

    def apply(self, vectors: Floats) -> Floats:
        if self._wants_vecchia:
            return self._vecchia.apply(vectors)
        result = self._low_rank.apply(vectors)
        return vectors * self._gain if result is None else result

    def gain(self) -> Floats:
        return self._gain

    def strengthen(self, closest: float) -> bool:
        stronger = not self._wants_vecchia and closest < _CLOSE_PAIR * self._space.typical_distance
        self._wants_vecchia |= stronger
        return stronger
