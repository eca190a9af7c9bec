"""The manual is short, its lists are complete, and the worked example says what is true."""

import ast
import inspect
import re
import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from questions.reference import ROOT, dense_maximum, dense_weights

import magscale

MOST_WORDS = 33_500


def test_the_manual_stays_short():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    words = {page.name: len(page.read_text("utf-8").split()) for page in pages}
    assert sum(words.values()) < MOST_WORDS, words


def test_the_library_page_names_each_public_name():
    named = re.findall(r"`(\w+)`", (ROOT / "docs" / "library.md").read_text())
    assert set(magscale.__all__) - set(named) <= {"__version__"}


def test_the_library_page_lists_the_options_that_all_functions_share():
    text = (ROOT / "docs" / "library.md").read_text()
    table = text.partition("## Options")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| `(\w+)` \| `(.+?)` \|", table, re.MULTILINE)
    parameters = inspect.signature(magscale.weighting).parameters.values()
    options = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    assert {name: ast.literal_eval(default) for name, default in listed} == options


@pytest.mark.slow
def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    monkeypatch.setattr(sys, "argv", ["digits.py", "digits.png"])
    found = runpy.run_path(str(ROOT / "examples" / "digits.py"))
    plt.close("all")
    ones = found["ones"]
    assert found["peel"].support.tolist() == np.flatnonzero(dense_maximum(ones, 0)).tolist()
    heaviest = np.argsort(-dense_weights(ones, found["cutoff"].scale))[:8]
    assert found["outliers"].index.tolist() == heaviest.tolist()
    area_of_zeros, area_of_ones = found["comparison"].areas()
    assert area_of_ones > area_of_zeros
    assert (tmp_path / "digits.png").stat().st_size > 10_000
