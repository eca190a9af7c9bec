"""Labels in any script are drawn with a font that has them, or else replaced and explained."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

import magscale

# Matplotlib warns of each character that it draws as a box.
pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["東京 (cm)", "数据"]
TABLE = pd.DataFrame([[1, 0], [2, 1], [0, 3]], columns=NAMES)
PLOTS = {
    "comparison": lambda ax: magscale.compare(dict.fromkeys(NAMES, TABLE), [0, 1]).plot(ax),
    "points": lambda ax: magscale.weighting(TABLE, 1).plot(TABLE, ax),
    "communities": lambda ax: magscale.metacommunity(np.eye(3), TABLE, 1, [0, 1]).plot(ax=ax),
}


def write_font(path, characters):
    """A font that draws each of the characters as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.fixture
def font_folder(tmp_path, monkeypatch):
    """The machine's only fonts are those in this folder, and Matplotlib has yet to list them."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [*map(str, tmp_path.iterdir())])
    return tmp_path


def drawn_texts(plot):
    figure = Figure((3, 2), dpi=20)
    plot(figure.subplots())
    figure.savefig(io.BytesIO(), format="raw")
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.mark.parametrize("plot", PLOTS)
def test_fonts_of_the_machine_draw_what_they_have(font_folder, plot):
    write_font(font_folder / "One.ttf", "東数据")
    write_font(font_folder / "Other.ttf", "京")
    (font_folder / "Broken.ttf").write_text("no font")
    families = list(matplotlib.rcParams["font.family"])
    assert set(NAMES) <= drawn_texts(PLOTS[plot])
    assert matplotlib.rcParams["font.family"] == families


@pytest.mark.parametrize("plot", PLOTS)
def test_without_a_font_labels_are_numbered_and_explained(font_folder, plot):
    with pytest.warns(
        RuntimeWarning, match=r"\[name 1\] for '東京 \(cm\)', .*'数据'.*Install"
    ) as told:
        assert {"[name 1]", "[name 2]"} <= drawn_texts(PLOTS[plot])
    assert len(told) == 1


def test_labels_that_matplotlib_can_draw_need_no_search(monkeypatch):
    monkeypatch.delattr(font_manager, "findSystemFonts")
    comparison = magscale.compare({"Zürich": TABLE, "Київ": TABLE}, [1])
    assert {"Zürich", "Київ"} <= drawn_texts(comparison.plot)
