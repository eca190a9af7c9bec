"""The examples, on fewer points, against what is known of their shapes."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def run_example(monkeypatch, tmp_path):
    def run(name, points):
        script, figure = Path(__file__).parents[2] / "examples" / name, tmp_path / "figure.png"
        monkeypatch.setenv("MPLBACKEND", "agg")
        monkeypatch.setattr(sys, "argv", [str(script), str(figure), str(points)])
        variables = runpy.run_path(str(script))
        assert figure.stat().st_size > 0
        return variables

    return run


def test_subsets_of_the_ball_approach_its_magnitude_from_below(run_example):
    shares = np.array(run_example("ball.py", 20_000)["shares"])
    assert np.all(np.diff(shares, axis=0) > 0)
    assert 0.96 < shares[-1, 0] == shares.max() < 1


def test_the_triangle_has_its_dimension(run_example):
    slopes = run_example("fractal.py", 30_000)["slopes"]
    assert slopes.max() == pytest.approx(np.log(3) / np.log(2), abs=0.04)
