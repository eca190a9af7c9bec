import json
from dataclasses import dataclass

import pytest

from magscale.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is no JSON"))


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in a folder that holds two.csv and cross.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("x,y\n0.0,0.0\n3.0,4.0\n")
    (tmp_path / "cross.csv").write_text("n,x,y\na,0,0\nb,3,0\nc,0,3\nd,-3,0\ne,0,-3\nf,1,1\n")

    def run(line, *more):
        return Outcome(main([*line.split(), *more]), *capsys.readouterr())

    return run
