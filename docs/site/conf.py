"""Sphinx's settings for the site. `make docs` builds it, and fails on any warning."""

import sys
from pathlib import Path

import magscale

sys.path.insert(0, str(Path(__file__).parent))

project = "magscale"
author = "the magscale developers"
copyright = f"2026, {author}"
release = magscale.__version__

# Every page under docs/ must be named here. "reference/index" is generated from the docstrings.
navigation = {
    "Getting started": ["docs/install", "docs/tutorial", "docs/choosing"],
    "Tasks": [
        "docs/comparing",
        "docs/novelty",
        "docs/subsets",
        "docs/diversity",
        "docs/communities",
        "docs/gradients",
        "docs/shapes",
        "docs/cluster",
        "docs/parallel",
    ],
    "Reference": [
        "docs/library",
        "reference/index",
        "docs/command",
        "docs/flags",
        "docs/workflow",
        "docs/keys",
        "docs/metrics",
        "docs/files",
        "docs/magnipy",
    ],
    "Method": ["docs/method", "docs/architecture", "docs/references"],
    "Measurements": ["docs/performance", "docs/quality", "docs/paper"],
}

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "site_pages",
    "site_reference",
]
nitpicky = True
smartquotes_action = "D"  # dashes only, since quotes in the docstrings are Python's
myst_heading_anchors = 6

default_role = "code-or-link"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autodoc_mock_imports = ["torch"]
autosummary_generate = False
napoleon_numpy_docstring = False
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"magscale {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
