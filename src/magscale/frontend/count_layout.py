"""Where each point's and each community's counts lie in a table that was read from a file."""

from dataclasses import dataclass
from typing import Any

from magscale.api.checks.counts import rows_at


@dataclass(frozen=True)
class CountLayout:
    """It holds only what JSON can, so that a worker can be sent it.

    Attributes:
        transposed: whether the table has a row for each community, and not for each point.
        lines: each point's row or column in the table, or -1 if it has none.
        communities: each community's column or row.
        names: those of the communities.
        matched_by: "name", "position", or "row" if points and counts share one table.
    """

    transposed: bool
    lines: list[int]
    communities: list[int]
    names: list[str]
    matched_by: str

    def arrange(self, table: Any) -> Any:
        """The counts with a row for each point and a column for each community, dense or sparse."""
        return rows_at(table.T if self.transposed else table, self.lines)[:, self.communities]
