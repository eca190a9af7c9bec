"""The progress bar that the library and the command show on a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from magscale.api.results import Step

if TYPE_CHECKING:
    from rich.progress import Progress

DIGITS_SOUGHT = 8  # of a cutoff
_LONGEST_TITLE = 24

_titles: ContextVar[tuple[str, ...]] = ContextVar("titles", default=())
_current_bar: ContextVar["_Bar | None"] = ContextVar("current_bar", default=None)


@contextmanager
def titled(title: str) -> Iterator[None]:
    """Bars that open inside show `title`, after any titles from further out."""
    shown = "".join(char if char.isprintable() else "?" for char in title)
    if len(shown) > _LONGEST_TITLE:  # the end of a path says the most
        shown = f"...{shown[3 - _LONGEST_TITLE :]}"
    token = _titles.set((*_titles.get(), shown))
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
    bar = _Bar(display, ", ".join(filter(None, _titles.get())))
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
