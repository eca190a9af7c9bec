"""The command lines of release 0.1.0 give the same exit codes, JSON and files."""

import json
from itertools import pairwise
from pathlib import Path

import pytest
from compatibility.comparing import assert_holds, assert_same_result
from compatibility.conftest import RELEASE

from magscale.cli import main

CASES = [json.loads(line) for line in (RELEASE / "command.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["line"])
def test_a_command_line(release, capsys, case):
    words = case["line"].split()
    outputs = [name for flag, name in pairwise(words) if flag in ("-o", "--trace", "--curve")]
    if case["code"]:
        outputs = []
    for name in outputs:
        Path(name).unlink()

    assert main([*words, "--json"]) == case["code"]
    assert_holds(json.loads(capsys.readouterr().out or "null"), case["report"])
    for name in outputs:
        assert_same_result(release / name, RELEASE / name)
