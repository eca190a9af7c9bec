"""Fallback fonts for the labels that Matplotlib's own font cannot draw, such as Japanese ones."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist

_MOST_EXPLAINED = 12
_UNREADABLE_FONT = (OSError, RuntimeError, ValueError)


def make_legible(drawn: Artist) -> str | None:
    """Add fallback fonts to each text that needs them. No setting of Matplotlib changes.

    A label that no font can draw gets a number, since Matplotlib would warn of each character.
    Returns the key to those numbers with the way out, or None if there are none.
    """
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    lacking = {
        text: missing
        for text in drawn.findobj(Text)
        if not (text.get_text().isascii() or text.get_usetex())
        if (missing := _lacking(findfont(text.get_fontproperties()), set(text.get_text())))
    }
    if not lacking:
        return None
    families, undrawable = _fallbacks(set().union(*lacking.values()))
    numbers: dict[str, str] = {}
    for text, missing in lacking.items():
        text.set_fontfamily([*text.get_fontfamily(), *families])
        if missing & undrawable:
            text.set_text(numbers.setdefault(text.get_text(), f"[name {len(numbers) + 1}]"))
    if not numbers:
        return None
    key = [f"{number} for {label!r}" for label, number in numbers.items()]
    return (
        "No font on this machine can draw some labels, so the figure shows "
        f"{', '.join(key[:_MOST_EXPLAINED])}{' and so on' if key[_MOST_EXPLAINED:] else ''}. "
        "Install a font that has these characters, such as Noto Sans CJK (the package "
        "fonts-noto-cjk) for Chinese, Japanese and Korean, and draw it again."
    )


def _fallbacks(missing: set[str]) -> tuple[list[str], set[str]]:
    """Installed families that draw these characters, and the characters that are left over."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib lists the machine's fonts once and for all, and misses any installed since.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(*_UNREADABLE_FONT):
            fontManager.addfont(path)
    families = []
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        draws_boxes = "lastresort" in font.name.lower().replace(" ", "")
        if missing and not draws_boxes and (left := _lacking(font.fname, missing)) != missing:
            families.append(font.name)
            missing = left
    return families, missing


def _lacking(file: str, characters: set[str]) -> set[str]:
    from matplotlib.font_manager import get_font

    with suppress(*_UNREADABLE_FONT):
        if (font := get_font(file)).scalable:  # which colour emoji are not
            return {char for char in characters - {"\n"} if not font.get_char_index(ord(char))}
    return characters
