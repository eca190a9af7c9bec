"""The examples on the pages about subsets and gradients print what their comments say."""

import re

import pytest
from questions.reference import ROOT


@pytest.mark.parametrize(
    ("page", "with_torch"), [("subsets", False), ("gradients", False), ("gradients", True)]
)
def test_examples(page, with_torch, capsys):
    if with_torch:
        pytest.importorskip("torch")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.S)
    code = "".join(block for block in blocks if ("import torch" in block) == with_torch)
    exec(code, {})
    printed = capsys.readouterr().out.splitlines()
    assert printed
    assert printed == re.findall(r"^print\(.*\)  # (.*)$", code, re.M)
