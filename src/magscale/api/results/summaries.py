"""What the results' `repr` and `to_frame` share. pandas loads on first use."""

from typing import TYPE_CHECKING, Any, Protocol

from magscale.api.results.stats import Stats
from magscale.arrays import Floats
from magscale.present.text import counted

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
else:
    DataFrame = Any

TEXT_WIDTH = 79


def frame(labels: Any = None, /, **columns: Any) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, index=labels)


class _Result(Protocol):
    @property
    def stats(self) -> Stats: ...


def summary(result: _Result, **facts: str | None) -> str:
    stats = result.stats
    shown = {name: text for name, text in facts.items() if text is not None}
    width = max(map(len, shown))
    title = (
        f"{type(result).__name__} of {points_counted(stats)} "
        f"({stats.solver} solver, {stats.seconds:.2f} s)"
    )
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in shown.items())])


def points_counted(stats: Stats) -> str:
    points = counted(stats.distinct, "point")
    return points if stats.distinct == stats.n else f"{points} in {stats.n:,} rows"


def span(values: Floats) -> str:
    return f"{values.min():.7g} to {values.max():.7g}"
