"""`magscale magnitude` on several files says which is more diverse, and shows its progress."""

import io
import re
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from rich.progress import Progress

import magscale
from magscale.io import FORMAT_VERSION, read_provenance


@pytest.fixture
def clouds(run):
    rng = np.random.default_rng(0)
    data = {"broad.npy": 2 * rng.normal(size=(20, 5)), "narrow.npy": rng.normal(size=(100, 5))}
    for name, points in data.items():
        np.save(name, points)
    return data


def test_the_conclusion_comes_first_and_the_long_table_on_request(run, clouds):
    line = "magnitude narrow.npy broad.npy --sample-size smallest --steps 12"
    short, full = run(line), run(f"{line} --table")
    assert short.out.startswith("'broad.npy' is more diverse than 'narrow.npy': ")
    assert short.err == ""
    assert (short.out.count("+/-"), full.out.count("+/-")) == (5, 11)
    assert ("--table" in short.out, "--table" in full.out) == (True, False)
    assert "100 in 5 dimensions; 0 rows are copies" in short.out


def test_the_table_shows_a_lead_that_the_grid_steps_over(run):
    rng = np.random.default_rng(0)
    clumped = rng.normal(size=(60, 20))
    clumped[:20] *= 1e-3
    np.save("a.npy", clumped)
    np.save("b.npy", 0.3 * rng.normal(size=(60, 20)))
    out = run("magnitude a.npy b.npy").out
    assert out.startswith("The curves cross")
    _, first, second = map(float, out.split("\n\n")[1].splitlines()[1].split())
    assert first > 3 * second
    assert run("magnitude a.npy b.npy --json").json["winner"] is None


def test_unequal_sizes_are_warned_of_until_they_are_accepted(run, clouds):
    line = "magnitude broad.npy narrow.npy --scale 9 --json"
    outcome = run(line)
    (warning,) = outcome.json["warnings"]
    assert outcome.err == f"warning: {warning}\n"
    assert "--sample-size smallest" in warning
    assert "does not show which is more diverse" in outcome.json["verdict"]
    assert run(f"{line} --sample-size all").err == ""


def test_subsamples_are_the_librarys_and_are_stored_with_their_settings(run, clouds):
    flags = "--sample-size 15 --repeats 3 --seed 7 --steps 4 --json --curve c.parquet"
    report = run(f"magnitude broad.npy narrow.npy {flags}").json
    expected = magscale.compare(clouds, steps=4, sample_size=15, repeats=3, seed=7)
    assert report["verdict"] == expected.verdict
    assert report["winner"] == read_provenance("c.parquet").summary["winner"] == "broad.npy"
    assert report["sampling"] == {"sample_size": 15, "repeats": 3, "seed": 7}
    assert report["datasets"][1]["deviations"] == pytest.approx(expected.deviations[1])
    pd.testing.assert_frame_equal(pd.read_parquet("c.parquet"), expected.to_frame())
    origin = read_provenance("c.parquet")
    assert (origin.format_version, origin.options["seed"]) == (FORMAT_VERSION, 7)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("two.csv --sample-size 2", "two or more"),
        ("two.csv cross.csv --sample-size half", "'smallest', 'all' or"),
        ("two.csv cross.csv --sample-size 3", "two.csv has 2 rows"),
        ("two.csv cross.csv --sample-size 2 --spread", "whole files"),
        ("two.csv cross.csv --seed 3", "Add --sample-size"),
    ],
)
def test_bad_sampling(run, line, cause):
    outcome = run(f"magnitude {line}")
    assert (outcome.code, cause in outcome.err) == (2, True)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_bar_names_the_file_and_counts_the_scales(run, monkeypatch):
    texts, update = [], Progress.update

    def note(self, task, **changes):
        texts.append(changes["description"])
        update(self, task, **changes)

    monkeypatch.setattr(Progress, "update", note)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    run("magnitude two.csv cross.csv --sample-size 2 --repeats 2")
    titles = ["two.csv", "cross.csv, subsample 1 of 2", "cross.csv, subsample 2 of 2"]
    expected = [f"{title}: {k} of 30 scales" for title in titles for k in range(1, 31)]
    assert [text for text in texts if text.endswith("30 scales")] == expected
    assert expected[-1] in re.sub(r"\x1b\[[\d;?]*\w", "", terminal.getvalue())


@pytest.mark.parametrize(("files", "bands"), [("two.csv", 0), ("cross.csv two.csv", 1)])
def test_the_figure_has_each_files_curve(run, monkeypatch, files, bands):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    sampling = "--sample-size 2" if bands else ""
    report = run(f"magnitude {files} {sampling} --steps 3 --plot f.png --json").json
    (ax,) = figures[0].axes
    curves = report["verdict_curves"]["magnitudes"] if bands else [report["magnitudes"]]
    assert ax.get_xscale() == ("log" if bands else "linear")
    assert [list(line.get_ydata()) for line in ax.lines] == curves
    assert [text.get_text() for text in ax.get_legend().get_texts()] == files.split()
    assert len(ax.collections) == bands


def test_a_flag_that_changes_only_what_is_printed_is_not_stored(run):
    assert run("magnitude two.csv cross.csv --scale 1 --table --curve c.parquet").code == 0
    assert "table" not in read_provenance("c.parquet").options
