"""The workflow takes over a folder of commit e30da64 whole. capture_rerun.py made it."""

import os
import re
import shutil
from pathlib import Path

import pytest
from compatibility.conftest import restore_records
from workflow.starting import snakemake  # noqa: F401

from magscale.io import read_provenance

RELEASE = Path(__file__).with_name("release_e30da64")
OLD = RELEASE / "workflow/results"
REPORTING = {
    "gather_metrics",
    "write_report",
    "summarise_run",
    "write_studies_page",
    "all",
    "total",
}


@pytest.fixture
def computed(snakemake, tmp_path, monkeypatch):  # noqa: F811
    """Runs Snakemake in a copy, and returns the rules of the jobs that compute something."""
    monkeypatch.chdir(shutil.copytree(RELEASE / "workflow", tmp_path / "copy"))
    restore_records(RELEASE)

    def run(*arguments):
        rules = re.findall(r"^(\w+) +\d+$", snakemake(None, *arguments), re.MULTILINE)
        return {rule for rule in rules if not rule.startswith("publish_")} - REPORTING

    return run


def changed():
    names = (path.relative_to(OLD) for path in OLD.rglob("*") if path.is_file())
    return {str(n) for n in names if Path("results", n).read_bytes() != (OLD / n).read_bytes()}


@pytest.mark.slow
def test_a_run_keeps_every_table_and_compares_again_only_if_asked(computed):
    assert computed() == set()
    assert not {name for name in changed() if name.endswith((".parquet", ".npy"))}
    assert "--forcerun compare_datasets" in Path("results/report.html").read_text()

    assert computed("--forcerun", "compare_datasets") == {"compare_datasets"}
    assert "winner" in read_provenance("results/comparison.parquet").summary["comparisons"][0]
    assert "--forcerun" not in Path("results/report.html").read_text()
    kept = Path("results/previous/comparison.parquet")
    assert kept.read_bytes() == (OLD / kept.name).read_bytes()


@pytest.mark.slow
def test_the_run_in_previous_is_taken_over_too(computed):
    assert computed("--dry-run", "--config", "tol=1e-6") == set()
    assert changed() == set()
    assert "find_cutoff" in computed("--dry-run", "--config", "tol=1e-7")


@pytest.mark.slow
def test_a_copy_under_another_name_without_records_or_times(computed):
    shutil.rmtree(".snakemake")
    Path("results").rename("moved")
    for points in Path("moved").rglob("points.npy"):
        os.utime(points)
    assert computed("--dry-run", "--config", "results=moved") == set()


@pytest.mark.slow
def test_an_answer_older_than_its_points_is_not_taken_without_a_finished_run(computed):
    for name in "metrics.parquet", "summary.txt", "figures/sites-cutoff.png":
        Path("results", name).unlink()
    os.utime("results/datasets/sites/points.npy")
    assert "find_cutoff" in computed("--dry-run")


@pytest.mark.slow
def test_the_users_files_in_it_are_not_taken_for_the_releases(computed, snakemake):  # noqa: F811
    shutil.copy("results/figures/sites-cutoff.png", "results/figures/thesis.png")
    with Path("results/summary.txt").open("a") as summary:
        summary.write("My remark.\n")
    output = snakemake(None, succeeds=False)
    assert "would replace results/figures/thesis.png, results/summary.txt, which" in output
