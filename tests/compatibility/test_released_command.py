"""Each release's command lines give the same exit codes, JSON and files."""

import json
import shutil
from itertools import pairwise
from pathlib import Path

from compatibility.comparing import assert_holds, assert_same_result
from compatibility.conftest import of_each_release

from magscale.cli import main


@of_each_release("command.jsonl", list, lambda case: case["line"])
def test_a_command_line(release, case, tmp_path, monkeypatch, capsys):
    words = case["line"].split()
    outputs = [name for flag, name in pairwise(words) if flag in ("-o", "--trace", "--curve")]
    if case["code"]:
        outputs = []
    monkeypatch.chdir(tmp_path)
    for word in set(words) - set(outputs):
        if (release / word).is_file():
            shutil.copy(release / word, word)

    assert main([*words, "--json"]) == case["code"]
    assert_holds(json.loads(capsys.readouterr().out or "null"), case["report"])
    for name in outputs:
        assert_same_result(Path(name), release / name)
