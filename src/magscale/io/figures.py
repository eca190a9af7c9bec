"""Saves a figure, with no need of a display."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from magscale.errors import InputError
from magscale.io.atomic import atomic_write, check_output
from magscale.io.provenance import CREATOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[["Axes"], object]

_INCHES, _DOTS_PER_INCH = (7.0, 5.0), 150


def check_figure_path(path: str | Path, inputs: Iterable[str | Path] = ()) -> None:
    """Raise InputError now if a figure could not be saved there later."""
    _format(path)
    check_output(path, inputs)


def write_figure(path: str | Path, draw: Drawing) -> None:
    """Save what `draw` puts on a pair of axes, in the format that the suffix names."""
    from matplotlib.figure import Figure  # pyplot would look for a display

    figure = Figure(_INCHES, layout="constrained")
    draw(figure.subplots())
    with atomic_write(path) as stream:
        figure.savefig(
            stream, format=_format(path), dpi=_DOTS_PER_INCH, metadata={"Creator": CREATOR}
        )


def _format(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name of a figure must end in .png, .svg or .pdf.")
    return suffix[1:]
