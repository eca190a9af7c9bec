"""What the report's figures share: their size, colours and captions."""

import base64
import io
import sys
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image

from magscale.present.fonts import make_legible

WIDTH_INCHES = 10.5
DOTS_PER_INCH = 120
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^vPX"


@dataclass(frozen=True)
class Chart:
    """A finished figure. `name` is the stem of its file."""

    name: str
    caption: str
    png: bytes

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str) -> Self:
        if advice := make_legible(figure):
            caption = f"{caption} {advice}"
            print(f"warning: {name}.png: {advice}", file=sys.stderr)
        drawn, stored = io.BytesIO(), io.BytesIO()
        figure.savefig(drawn, format="tiff")
        # A palette takes a third of the bytes, which tells in a page of a hundred figures.
        picture = Image.open(drawn).convert("RGB")
        picture.quantize(palette=_palette(), dither=Image.Dither.NONE).save(stored, format="png")
        return cls(name, caption, stored.getvalue())

    @property
    def url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@cache
def _palette() -> Image.Image:
    """Every colour that the figures use: the colour map, greys, and tints of the lines."""
    tints = [np.linspace(to_rgb(line), 1, 12, endpoint=False) for line in COLOURS]
    greys = np.linspace((0, 0, 0), 1, 32)
    shades = np.vstack([colormaps["viridis"](np.linspace(0, 1, 140))[:, :3], greys, *tints])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * shades).astype(np.uint8).tobytes())
    return palette


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, and enough of them."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def panels(count: int, height: float = 3.9, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, with `count` axes side by side."""
    figure = Figure(figsize=(WIDTH_INCHES, height), dpi=DOTS_PER_INCH, layout="constrained")
    row = list(figure.subplots(1, count, squeeze=False, sharey=share_y)[0])
    for axes in row:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, row


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def plain(text: str, longest: int = 40) -> str:
    """A user's text, cut to fit a figure, with nothing that Matplotlib would interpret."""
    short = text if len(text) <= longest else f"{text[: longest - 1]}…"
    escaped = " ".join(short.split()).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # legends hide such labels
