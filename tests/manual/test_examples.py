"""The manual's pages run as written, print what they show, and draw their own pictures.

A page is run, as one script, if it shows what any of its Python prints. It shows that in a block of
text right after the code, or in a comment after each `print`. Of its shell blocks, the lines that
begin with `magscale` are run, in a folder that holds the points a.csv and b.csv.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from marks import slow
from PIL import Image

from magscale.cli import main

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "docs" / "figures"
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.M)
PRINTED_IN_COMMENT = re.compile(r"^print\(.*\)  # (.*\n)", re.M)
LENIENCY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
SLOW_PAGES = {"choosing.md", "comparing.md"}


def examples(page):
    """The language, the code and the shown output of each block."""
    return [
        (language, code, shown or "".join(PRINTED_IN_COMMENT.findall(code)))
        for language, code, shown in EXAMPLE.findall(page.read_text("utf-8"))
    ]


PAGES = [
    slow(page) if page.name in SLOW_PAGES else page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if any(language == "python" and shown for language, _, shown in examples(page))
]


@pytest.fixture(autouse=True)
def folder_with_points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, points in zip("ab", np.random.default_rng(0).random((2, 120, 3)), strict=True):
        np.savetxt(f"{name}.csv", points, delimiter=",")
    plt.switch_backend("agg")
    yield
    plt.close("all")


def run_examples(page, capsys):
    names = {}
    for language, code, shown in examples(page):
        if language == "sh":
            for line in re.findall(r"^magscale (.*)$", code, re.M):
                assert main(shlex.split(line, comments=True)) == 0, capsys.readouterr().err
        elif "import torch" in code and not find_spec("torch"):
            continue  # `make test-torch` runs it
        else:
            exec(code, names)
        out, err = capsys.readouterr()
        if shown or language == "python":
            assert doctest.OutputChecker().check_output(shown, err + out, LENIENCY), err + out


def assert_same_picture(drawn, stored):
    with Image.open(drawn) as new, Image.open(stored) as old:
        assert new.size == old.size
        # Another release of Matplotlib lays a figure out differently.
        if new.info["Software"] == old.info["Software"]:
            coarse = [np.asarray(each.convert("RGB").reduce(8), int) for each in (new, old)]
            assert np.abs(coarse[0] - coarse[1]).max() < 32, f"{stored} is stale: make figures"


@pytest.mark.filterwarnings("ignore::RuntimeWarning:<string>")  # choosing.md makes the mistakes
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_page_is_what_its_code_gives(page, capsys, request):
    run_examples(page, capsys)
    for name in re.findall(r"\]\(figures/(.*?)\)", page.read_text("utf-8")):
        if request.config.getoption("--save-figures"):
            shutil.copyfile(name, FIGURES / name)
        assert_same_picture(name, FIGURES / name)


@pytest.mark.slow
def test_the_tutorials_workflow_comes_to_the_same_conclusions(capsys):
    page = ROOT / "docs" / "tutorial.md"
    run_examples(page, capsys)
    text = page.read_text("utf-8")
    Path("tutorial.yaml").write_text(re.search(r"^```yaml\n(.*?)^```", text, re.DOTALL | re.M)[1])
    command = re.search(r"`(snakemake .*?)`", text)[1].replace("CLONE", shlex.quote(str(ROOT)))
    done = subprocess.run([sys.executable, "-m", *shlex.split(command)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    summary = " ".join(Path("results/summary.txt").read_text().split())
    assert "'eights' is more diverse than 'zeros'" in summary
    chosen = pd.read_parquet("results/select/digits.parquet")["name"]
    assert set(chosen) == set(pd.read_csv("chosen.csv")["name"])
