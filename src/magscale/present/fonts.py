"""Finds fonts for the labels that Matplotlib's own font cannot draw, such as Japanese ones."""

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from magscale.errors import warn

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.font_manager import FontEntry, FontProperties

_MOST_EXPLAINED = 12
_UNREADABLE_FONT = (OSError, RuntimeError, ValueError, NotImplementedError)


def fit_fonts(drawn: "Artist") -> None:
    """Make the texts of a figure or axes legible, and warn of those that had to be replaced."""
    if advice := make_legible(drawn):
        warn(advice)


def make_legible(drawn: "Artist") -> str | None:
    """Give each text the fonts that it needs. No setting of Matplotlib changes.

    What no font of this machine can draw is replaced by a numbered name.
    Returns the key to those names with the way out, or None if there are none.
    """
    from matplotlib.text import Text

    stand_ins: dict[str, str] = {}
    for text in drawn.findobj(Text):
        label, font = text.get_text(), text.get_fontproperties()
        if label.isascii() or text.get_usetex():
            continue
        families, missing = _families_for(_lacking(font, label))
        text.set_fontfamily([*font.get_family(), *families])
        if places := [at for at, char in enumerate(label) if char in missing]:
            part = label[places[0] : places[-1] + 1]
            stand_in = stand_ins.setdefault(part, f"[name {len(stand_ins) + 1}]")
            text.set_text(label.replace(part, stand_in, 1))
    return _advice(stand_ins) if stand_ins else None


def _lacking(font: "FontProperties", label: str) -> frozenset[str]:
    """The characters that none of a text's own families has."""
    from matplotlib.font_manager import findfont

    missing, single = frozenset(char for char in label if not char.isascii()), font.copy()
    for family in font.get_family():
        single.set_family(family)
        missing -= _drawn_by(findfont(single), missing)
    return missing


def _advice(stand_ins: dict[str, str]) -> str:
    key = [f"{name} for {part!r}" for part, name in stand_ins.items()]
    more = " and so on" if len(key) > _MOST_EXPLAINED else ""
    return (
        "No font on this machine can draw some labels, so the figure shows "
        f"{', '.join(key[:_MOST_EXPLAINED])}{more}. Install a font that has these characters, and "
        "draw it again. For Chinese, Japanese and Korean, one is Noto Sans CJK, which Debian and "
        "Ubuntu have as the package fonts-noto-cjk."
    )


def _families_for(missing: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Few families that draw these characters between them, and the characters left over."""
    families: list[str] = []
    while missing:
        family, found = _best_family(missing)
        if not found:
            break
        families.append(family)
        missing -= found
    return families, missing


def _best_family(wanted: frozenset[str]) -> tuple[str, frozenset[str]]:
    """The first that has the most of them, so that one label is drawn in one style if it can be."""
    best: tuple[str, frozenset[str]] = "", frozenset()
    for family, file in _installed_families().items():
        if len(found := _drawn_by(file, wanted)) > len(best[1]):
            best = family, found
        if found == wanted:
            break
    return best


@cache
def _installed_families() -> dict[str, str]:
    """The plainest file of each family. Those that look like Matplotlib's own font come first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib lists the machine's fonts once and for all, and misses any installed since.
    for path in sorted(set(findSystemFonts()) - {entry.fname for entry in fontManager.ttflist}):
        with suppress(*_UNREADABLE_FONT):
            fontManager.addfont(path)
    files: dict[str, str] = {}
    for entry in sorted(fontManager.ttflist, key=_oddness):
        if "lastresort" not in entry.name.lower().replace(" ", ""):  # it draws boxes for all
            files.setdefault(entry.name, entry.fname)
    return files


def _oddness(entry: "FontEntry") -> tuple[bool, bool, bool, bool, str]:
    name, regular = entry.name, entry.weight in (400, "normal")
    return entry.style != "normal", not regular, "Sans" not in name, "Mono" in name, name


def _drawn_by(file: str, wanted: frozenset[str]) -> frozenset[str]:
    from matplotlib.font_manager import get_font

    with suppress(*_UNREADABLE_FONT):
        if (font := get_font(file)).scalable:  # which colour emoji are not
            return frozenset(char for char in wanted if font.get_char_index(ord(char)))
    return frozenset()
