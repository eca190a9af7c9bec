"""Each kind of stored file says which release wrote it, and a later release carries on from it."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from compatibility.conftest import only
from workflow.starting import ROOT, snakemake  # noqa: F401

import magscale
from magscale.cli import main
from magscale.io import read_provenance

POINTS = np.random.default_rng(0).standard_normal((12, 2))
# Copies of what a run printed, and the store's own marks, which all releases write to in turn.
UNSIGNED = "summary.txt", "*.log", "store/about.json", "*.finished", ".*"


def assert_names_this_release(path):
    if path.suffix in (".png", ".svg", ".pdf", ".html"):
        assert f"magscale {magscale.__version__}".encode() in path.read_bytes(), path
        return
    if path.suffix == ".npz":
        with np.load(path) as archive:
            about = json.loads(archive["header"].item())
    else:
        about = (
            json.loads(path.read_text()) if path.suffix == ".json" else vars(read_provenance(path))
        )
    assert about["magscale_version"] == magscale.__version__, path


@pytest.mark.parametrize(
    "arguments",
    [
        "cutoff -o out.parquet --trace trace.csv --checkpoint search.npz",
        "weighting --scale 1 -o out.npy",
        "magnitude --scale 1,2 -o out.csv --curve curve.parquet",
        "diversity -o out.parquet",
        "novelty points.npy -o out.csv",
        "select -k 3 -o out.npy",
        *(
            pytest.param(f"cutoff --plot figure.{suffix}", marks=pytest.mark.slow)
            for suffix in ("png", "svg", "pdf")
        ),
    ],
)
def test_the_commands_files(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("points.npy", POINTS)
    assert main([*arguments.split(), "points.npy", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["version"] == magscale.__version__
    written = set(Path().iterdir()) - {Path("points.npy")}
    assert written
    for path in written:
        assert_names_this_release(path)


def test_a_checkpoint_of_the_library_is_resumed_by_the_next_release(tmp_path, monkeypatch):
    path, steps = tmp_path / "search.npz", []
    first = magscale.cutoff(POINTS, checkpoint=path)
    assert_names_this_release(path)
    monkeypatch.setattr(magscale, "__version__", "9.0.0")
    again = magscale.cutoff(POINTS, checkpoint=path, progress=steps.append)
    assert again.scale == pytest.approx(first.scale, rel=1e-9)
    assert len(steps) < len(first.stats.trace)


@pytest.mark.slow
@only("e30da64")
def test_the_workflows_files_and_a_run_of_the_next_release(release, snakemake, tmp_path):  # noqa: F811
    for path in release.glob("workflow/*.csv"):
        shutil.copy(path, tmp_path)
    time.sleep(3)  # only the hash of a file that has settled is stored
    (tmp_path / "config.yaml").write_text(
        "datasets: [{input: sites.csv, drop_missing: true, select: 3}]\n"
        "studies: {three_points: {}}\n"
    )
    snakemake(tmp_path)
    stored = [*tmp_path.glob("results/**/*"), *tmp_path.glob(".snakemake/magscale/*")]
    stored = [path for path in stored if path.is_file() and not any(map(path.match, UNSIGNED))]
    assert {path.suffix for path in stored} == {".parquet", ".npy", ".png", ".html", ".json"}
    for path in stored:
        assert_names_this_release(path)

    later = tmp_path / "later.smk"
    later.write_text(
        f'import magscale\nmagscale.__version__ = "9.0.0"\ninclude: "{ROOT / "Snakefile"}"\n'
    )
    assert "Nothing to be done" in snakemake(tmp_path, "all", "--dry-run", snakefile=later)
