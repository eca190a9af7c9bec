"""The memory that a call may spend on speed, beyond the little that it cannot do without."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

# Below this dimension, a large set has too many pairs, and too cheap, for a partial cache to pay.
LEAST_PARTIAL_DIMENSION = 5
# From this dimension, keeping float64's digits as well pays for their memory.
LEAST_EXACT_DIMENSION = 48

# The share of the free memory that is used by default, and the most that a given budget may take.
_DEFAULT_SHARE, _LARGEST_SHARE = 1 / 4, 3 / 4
# The share of the budget that goes to distances. The rest is the solver's workspace.
_DISTANCE_SHARE = 0.85
# Every call may have this much workspace, so that small problems need no look at the system.
_LEAST_WORKSPACE = 100_000_000
# What workspace can do for each point: thirty scales in step, and their preconditioners.
_USEFUL_WORKSPACE_PER_POINT = 30_000


@dataclass(frozen=True)
class MemoryBudget:
    """Each method takes the bytes that are wanted, and returns those that may be used."""

    total: Callable[[], int]
    share: float = 1.0
    stated: bool = True

    @classmethod
    def of(cls, asked: int | None, free: Callable[[], int]) -> "MemoryBudget":
        """The budget for the `memory` option, given a way to find the free memory."""

        @cache
        def total() -> int:
            if asked is None:
                return int(_DEFAULT_SHARE * free())
            return asked and min(asked, int(_LARGEST_SHARE * free()))

        return cls(total, stated=asked is not None)

    def for_distances(self, wanted: int) -> int:
        if not self.stated and wanted <= _LEAST_WORKSPACE // 4:
            return wanted
        return min(wanted, int(_DISTANCE_SHARE * self.share * self.total()))

    def for_workspace(self, wanted: int) -> int:
        """For one of its three uses: neighbourhoods, landmarks, and scales that run in step."""
        if wanted <= _LEAST_WORKSPACE // 3:
            return wanted
        workspace = max((1 - _DISTANCE_SHARE) * self.share * self.total(), _LEAST_WORKSPACE)
        return min(wanted, int(workspace / 3))

    def part(self, share: float) -> "MemoryBudget":
        return replace(self, share=self.share * share)


NO_MEMORY = MemoryBudget(lambda: 0)


def cache_bytes(n: int, exact: bool) -> int:
    """The size of a whole distance cache, with room for the padding of its tiles."""
    return (4 if exact else 2) * (n + 400) ** 2


def useful_memory(n: int, dimension: int) -> int:
    """The budget beyond which `n` points in so many dimensions get no faster."""
    workspace = _USEFUL_WORKSPACE_PER_POINT * n / (1 - _DISTANCE_SHARE)
    distances = cache_bytes(n, dimension >= LEAST_EXACT_DIMENSION) / _DISTANCE_SHARE
    return int(max(workspace, distances))
