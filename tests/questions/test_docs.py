"""The library's pages and the worked example run, and say what is true."""

import inspect
import re
import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from questions.reference import ROOT, dense_maximum, dense_weights

import magscale


@pytest.fixture(autouse=True)
def no_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("page", ["library", "diversity", "communities", "magnipy", "novelty"])
def test_examples_print_what_their_comments_say(page, capsys):
    text = (ROOT / "docs" / f"{page}.md").read_text()
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    exec(code, {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


def test_the_reference_names_the_whole_interface():
    text = (ROOT / "docs" / "library.md").read_text()
    names = set(magscale.__all__)
    for value in map(vars(magscale).get, magscale.__all__):
        if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
            names |= set(inspect.signature(value).parameters)
        if inspect.isclass(value):
            names |= {name for name in vars(value) if not name.startswith("_")}
    code = " ".join(re.findall(r"`+([^`]+)`+", text))
    assert names <= set(re.findall(r"\w+", code))


def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["digits.py", "digits.png"])
    found = runpy.run_path(str(ROOT / "examples" / "digits.py"))
    ones = found["ones"]
    assert found["peel"].support.tolist() == np.flatnonzero(dense_maximum(ones, 0)).tolist()
    heaviest = np.argsort(-dense_weights(ones, found["cutoff"].scale))[:8]
    assert found["outliers"].index.tolist() == heaviest.tolist()
    area_of_zeros, area_of_ones = found["comparison"].areas()
    assert area_of_ones > area_of_zeros
    assert (tmp_path / "digits.png").stat().st_size > 10_000
