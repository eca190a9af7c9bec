import re

import pytest
import typer

from magscale.cli import app

ROOT = typer.main.get_command(app)


@pytest.mark.parametrize("name", ["", *ROOT.commands])
def test_a_switch_is_listed_without_a_value(run, monkeypatch, name):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    outcome = run(f"{name} --help")
    assert outcome.code == 0
    text = re.sub(r"\x1b\[[\d;]*m", "", outcome.out)
    assert "bool" not in text.lower()
    assert re.search(r"--help +-h +Show this message", text)
    if name:
        assert re.search(r"--json +Print one JSON object", text)
        assert re.search(r"--threads +N +How many threads", text)
    else:
        assert re.search(r"--version +Show the version", text)
