"""The progress bar that the library and the command show on a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from magscale.api.results import Step

DIGITS_SOUGHT = 8  # of a cutoff


@contextmanager
def progress_bar() -> Iterator[Callable[[Step], None]]:
    """Yield a function that shows each `Step` on stderr, if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda step: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    bar = Progress(
        BarColumn(bar_width=10),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    task = bar.add_task("preparing", total=None)
    previous, done = math.inf, 0.0

    def show(step: Step) -> None:
        nonlocal previous, done
        text = f"scale {step.scale:.7g}"
        if 0 < step.upper < math.inf:
            text += f" in [{step.lower:.5g}, {step.upper:.5g}]"
            uncertainty = min(step.upper - step.lower, abs(step.scale - previous)) / step.upper
            previous, done = (
                step.scale,
                max(done, -math.log10(max(uncertainty, 10.0**-DIGITS_SOUGHT))),
            )
            bar.update(task, total=DIGITS_SOUGHT + 1, completed=done)  # the proof comes last
        else:
            text += f"  magnitude {step.magnitude:.7g}"
        bar.update(task, description=f"{text}  residual {step.residual:.0e}")

    with bar:
        yield show
