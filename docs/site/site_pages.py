"""Copies the Markdown pages, and the files that they link to, into Sphinx's source folder.

The pages are written to be read in the repository, so the copies keep its layout. README.md becomes
the front page, and any linked file that is neither Markdown nor an image gets a page that shows it.
"""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

from site_reference import page_of, public_objects
from sphinx.application import Sphinx
from sphinx.util import logging

ROOT = Path(__file__).resolve().parents[2]
README, LIBRARY = ROOT / "README.md", ROOT / "docs" / "library.md"
IMAGES = {".png", ".svg", ".jpg", ".gif"}
LANGUAGES = {".py": "python", ".yaml": "yaml", ".cff": "yaml", ".json": "json", ".toml": "toml"}
# Sphinx asks for every page to be in the navigation, unless it begins like this.
OUTSIDE_NAVIGATION = "---\norphan: true\n---\n"

# Code is matched too, so that what looks like a link inside it is passed over.
LINK_OR_CODE = re.compile(r"\]\((?P<target>[^()\s]+)\)|^```.*?^```|`[^`]+`", re.DOTALL | re.M)

logger = logging.getLogger(__name__)


class Pages:
    """Each file is copied once, when it is first named."""

    def __init__(self, source: Path) -> None:
        self._source = source
        self._copies: dict[Path, Path] = {}
        self._objects = public_objects()

    def add(self, file: Path) -> Path:
        """Copy a file of the repository, and return the path that links to it should have."""
        if file in self._copies:
            return self._copies[file]
        name = Path("index.md") if file == README else file.relative_to(ROOT)
        is_shown_as_code = file.suffix not in {".md", *IMAGES}
        copy = self._copies[file] = self._source / (f"{name}.md" if is_shown_as_code else name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if file.suffix in IMAGES:
            shutil.copyfile(file, copy)
            return copy
        text = file.read_text("utf-8")
        if is_shown_as_code:
            text = f"# `{name}`\n\n~~~~~~{LANGUAGES.get(file.suffix, 'text')}\n{text}\n~~~~~~\n"
        else:
            text = LINK_OR_CODE.sub(lambda match: self._relinked(match, file), text)
        if is_shown_as_code or not (file == README or file.is_relative_to(ROOT / "docs")):
            text = OUTSIDE_NAVIGATION + text
        copy.write_text(text, "utf-8")
        return copy

    def _relinked(self, match: re.Match[str], page: Path) -> str:
        link = urlsplit(match["target"] or "")
        if link.scheme or not link.path:
            return match[0]
        file, anchor = (page.parent / unquote(link.path)).resolve(), link.fragment
        if not (file.is_file() and file.is_relative_to(ROOT)):
            line = 1 + match.string.count("\n", 0, match.start())
            logger.warning("the repository has no file %s", link.path, location=f"{page}:{line}")
            return match[0]
        if file == LIBRARY and (name := f"magscale.{anchor}") in self._objects:
            # A link to a function's line in library.md leads to its page of the reference.
            copy, anchor = page_of(self._source, name), ""
        else:
            copy = self.add(file)
        target = os.path.relpath(copy, self._copies[page].parent) + (f"#{anchor}" if anchor else "")
        return match[0].removesuffix(f"{match['target']})") + f"{target})"


def copy_pages(app: Sphinx) -> None:
    pages = Pages(app.srcdir)
    for page in sorted((ROOT / "docs").rglob("*.md")):
        pages.add(page)
    with pages.add(README).open("a", encoding="utf-8") as front_page:
        for caption, names in app.config.navigation.items():
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```"]
            print("", *lines, sep="\n", file=front_page)


def setup(app: Sphinx) -> None:
    app.add_config_value("navigation", {}, "env")
    app.connect("builder-inited", copy_pages)
