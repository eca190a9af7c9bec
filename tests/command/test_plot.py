"""`--plot`."""

from pathlib import Path

import numpy as np
import pytest
from marks import slow
from matplotlib.figure import Figure

from magscale.cli import outputs


@pytest.fixture
def drawn(run, monkeypatch):
    """The axes that a command draws on. Rendering them would take most of the time."""

    def drawn(line):
        ax = Figure().subplots()
        monkeypatch.setattr(outputs, "write_figure", lambda path, draw: draw(ax))
        return ax, run(line, "--json", "--plot", "figure.png").json

    return drawn


@pytest.mark.parametrize(
    ("name", "start"),
    [
        slow("a.PNG", b"\x89PNG"),
        ("a.svg", b"<?xml"),
        slow("a.pdf", b"%PDF"),
    ],
)
def test_the_suffix_chooses_the_format_and_names_stay_text(run, monkeypatch, name, start):
    monkeypatch.delenv("DISPLAY", raising=False)
    Path("odd.csv").write_text("$\\nonsense{$,y\n0,0\n1,0\n0,2\n")
    outcome = run(f"cutoff odd.csv --plot {name}")
    assert (outcome.code, outcome.err, outcome.out.splitlines()[-1]) == (0, "", f"wrote {name}")
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    "line", ["cutoff absent", slow("select absent -k 1"), slow("novelty absent absent")]
)
def test_a_bad_path_is_refused_before_the_input_is_read(run, line):
    for path, cause in ("a.jpg", ".png, .svg or .pdf"), ("nowhere/a.png", "no folder"):
        outcome = run(line, "--plot", path)
        assert (outcome.code, cause in outcome.err) == (2, True)


def test_the_chosen_points_are_coloured_where_they_lie(drawn):
    ax, report = drawn("select cross.csv -k 2")
    points = np.loadtxt("cross.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    chosen = points[[row["row"] for row in report["chosen"]]]
    assert sorted(ax.collections[1].get_offsets().tolist()) == sorted(chosen.tolist())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")


def test_new_points_are_coloured_among_the_known(drawn):
    Path("new.csv").write_text("y,x\n9,8\n")
    ax, report = drawn("novelty cross.csv new.csv --scale 1")
    grey, coloured = ax.collections
    assert (len(grey.get_offsets()), coloured.get_offsets().tolist()) == (6, [[8, 9]])
    assert coloured.get_array().tolist() == [report["max_novelty"]]


@pytest.mark.slow
def test_places_lie_as_on_a_map(drawn):
    Path("places.csv").write_text("lat,lon\n10,100\n20,110\n")
    ax, _ = drawn("diversity places.csv --metric great_circle --scale 1")
    assert (ax.get_xlabel(), ax.collections[1].get_offsets()[:, 0].min()) == ("lon", 100)


@pytest.mark.slow
def test_a_matrix_has_its_weights_drawn_in_falling_order(drawn):
    np.save("d.npy", [[0, 1, 2], [1, 0, 1], [2, 1, 0.0]])
    ax, _ = drawn("weighting d.npy --metric precomputed --scale 2")
    assert ax.lines[0].get_ydata() == pytest.approx([(1 + np.tanh(1)) / 2] * 2 + [np.tanh(1)])


@pytest.mark.slow
def test_diversity_is_drawn_against_its_order(drawn):
    ax, report = drawn("diversity cross.csv --uniform --scale 1 --order 0,1,inf")
    assert ax.lines[0].get_ydata().tolist() == report["diversities"]
    Path("sites.csv").write_text("x,p,q\n0.5,1,2\n1.5,3,0\n3.5,1,1\n")
    ax, report = drawn("diversity sites.csv --abundance p,q --scale 1 --order 0,2")
    by_order = report["communities"]["normalized_alpha"]
    assert ax.lines[1].get_ydata().tolist() == [values[1] for values in by_order]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["p", "q", "overall"]
