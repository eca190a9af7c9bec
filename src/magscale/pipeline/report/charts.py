"""A figure of the report as a small PNG, with its caption."""

import base64
import io
import sys
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from magscale.io import CREATOR
from magscale.present.fonts import make_legible
from magscale.present.style import COLOURS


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
        picture = picture.quantize(palette=_palette(), dither=Image.Dither.NONE)
        about = PngImagePlugin.PngInfo()
        about.add_text("Creator", CREATOR)
        picture.save(stored, format="png", pnginfo=about)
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
