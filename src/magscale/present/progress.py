"""The steps that a call reports, and the bar that shows them on a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

from magscale.present.text import printable, shortened

if TYPE_CHECKING:
    from rich.progress import Progress

DIGITS_SOUGHT = 8  # of a cutoff
_LONGEST_TITLE = 24

_titles: ContextVar[tuple[str, ...]] = ContextVar("titles", default=())
_current_bar: ContextVar["_Bar | None"] = ContextVar("current_bar", default=None)


@dataclass(frozen=True)
class Step:
    """One step of the work, such as one scale that was solved.

    A function that is passed as `progress` receives each step as it ends, and
    `Stats.trace` keeps them all. In `max_diversity`, a step is one round of
    the search. Steps on the way to an answer may be solved only roughly, so
    only the residual of the result itself is a proof.

    Attributes:
        scale: The scale of this step.
        min_weight: The least weight at this step.
        magnitude: The sum of the weights at this step.
        residual: The residual of those weights. It is an estimate during a
            search for the cutoff. In `max_diversity`, it is the gap on the
            points that were tried.
        lower: The cutoff is at least this, as far as the search knows. It is 0
            in functions that do not search for the cutoff.
        upper: The cutoff is at most this, as far as the search knows. It is
            infinity in functions that do not search for the cutoff.
        seconds: The time since the call began.

    Example:
        >>> import magscale
        >>> X = [[0, 0], [3, 0], [0, 3], [-3, 0], [0, -3], [1, 1]]
        >>> steps = []
        >>> result = magscale.cutoff(X, progress=steps.append)
        >>> steps[-1].scale == result.scale
        True
    """

    __module__ = "magscale"

    scale: float
    min_weight: float
    magnitude: float
    residual: float
    lower: float
    upper: float
    seconds: float


@contextmanager
def titled(title: str) -> Iterator[None]:
    """Bars that open inside show `title`, after any titles from further out."""
    token = _titles.set((*_titles.get(), title))
    try:
        yield
    finally:
        _titles.reset(token)


def count_scales(done: int, total: int) -> None:
    """Tell the bar, if one is shown, how many of a grid's scales are solved."""
    if bar := _current_bar.get():
        bar.count(done, total)


@contextmanager
def progress_bar() -> Iterator[Callable[[Step], None]]:
    """Yield a function that shows each `Step` on stderr, if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda step: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
    from rich.table import Column

    display = Progress(
        BarColumn(bar_width=10),
        TimeElapsedColumn(),
        # It may wrap, so that a title on a narrow terminal does not push out the numbers.
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False)),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    titles = [shortened(printable(each), _LONGEST_TITLE, keep_end=True) for each in _titles.get()]
    bar = _Bar(display, ", ".join(filter(None, titles)))
    token = _current_bar.set(bar)
    try:
        with display:
            yield bar.show
    finally:
        _current_bar.reset(token)


class _Bar:
    """It fills with the digits of a cutoff that are known, or with the scales that are solved."""

    def __init__(self, display: "Progress", title: str) -> None:
        self._display, self._task = display, display.add_task("", total=None)
        self._title = f"{title}: " if title else ""
        self._previous, self._digits, self._counting = math.inf, 0.0, False
        self._update("preparing")

    def count(self, done: int, total: int) -> None:
        if total > 1:
            self._counting = True
            self._update(f"{done:,} of {total:,} scales", done, total)

    def show(self, step: Step) -> None:
        if self._counting:
            return
        scale, residual = f"scale {step.scale:.7g}", f"residual {step.residual:.0e}"
        if not 0 < step.upper < math.inf:
            self._update(f"{scale}  magnitude {step.magnitude:.7g}  {residual}")
            return
        uncertainty = min(step.upper - step.lower, abs(step.scale - self._previous)) / step.upper
        self._previous = step.scale
        self._digits = max(self._digits, -math.log10(max(uncertainty, 10.0**-DIGITS_SOUGHT)))
        text = f"{scale} in [{step.lower:.5g}, {step.upper:.5g}]  {residual}"
        self._update(text, self._digits, DIGITS_SOUGHT + 1)  # the proof comes last

    def _update(self, text: str, done: float | None = None, total: int | None = None) -> None:
        description = self._title + text
        self._display.update(self._task, description=description, completed=done, total=total)
