"""The workflow takes over each release's `results/` folder whole, and carries on from it."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from compatibility.comparing import assert_same_result
from compatibility.conftest import only
from workflow.starting import ROOT, snakemake  # noqa: F401

from magscale.io import read_provenance, read_result

REPORTING = {"gather_metrics", "write_report", "summarise_run", "write_studies_page"}
# They are gathered from the other tables, and gain the newer settings.
GATHERED = {"metrics.parquet", "questions.parquet"}


@pytest.fixture
def computed(snakemake, workflow_copy):  # noqa: F811
    """Runs Snakemake in the copy, and counts the jobs that compute something, by their rule."""

    def run(*arguments, **options):
        output = snakemake(None, *arguments, **options)
        assert "Job stats" in output or "Nothing to be done" in output
        return {
            rule: int(count)
            for rule, count in re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)[::-1]
            if not rule.startswith("publish_") and rule not in {*REPORTING, "all", "total"}
        }

    return run


def tables(release):
    old = release / "workflow/results"
    paths = (path for path in sorted(old.rglob("*")) if path.suffix in (".parquet", ".npy"))
    return {str(path.relative_to(old)): path for path in paths}


def changed(release):
    return {
        name
        for name, path in tables(release).items()
        if Path("results", name).read_bytes() != path.read_bytes()
    }


def change_config(change):
    config = yaml.safe_load(Path("config.yaml").read_text())
    change(config["datasets"])
    Path("config.yaml").write_text(yaml.safe_dump(config))


def test_every_table_opens(release):
    assert len(tables(release)) > 20
    for path in tables(release).values():
        origin = read_provenance(path)
        assert (origin.format_version, origin.magscale_version) == (1, "0.1.0")
        if path.suffix == ".parquet":
            assert read_result(path)[0].column_names


@pytest.mark.parametrize(
    "snakefile", ["Snakefile", pytest.param("workflow/Snakefile", marks=pytest.mark.slow)]
)
def test_no_finished_job_is_planned(computed, snakefile):
    assert computed("--dry-run", snakefile=ROOT / snakefile) == {}


@pytest.mark.slow
def test_a_run_keeps_every_answer_and_the_run_before_and_reports_it(computed, release):
    old_summary = Path("results/summary.txt").read_text()
    assert computed() == {}
    assert changed(release) <= GATHERED
    for name in GATHERED:
        old = read_result(tables(release)[name])[0]
        assert read_result(Path("results", name))[0].select(old.column_names).equals(old)
    numbers = re.findall(r"\d+\.\d{3,}", old_summary)
    assert numbers
    summary = Path("results/summary.txt").read_text()
    assert [number for number in numbers if number not in summary] == []
    assert len(list(Path("results/figures").glob("sites-*.png"))) >= 6
    assert "--forcerun compare_datasets" in Path("results/report.html").read_text()


@pytest.mark.slow
@only("e30da64")  # whose configuration asks every question
def test_the_same_configuration_stores_the_same_answers(computed, release):
    shutil.rmtree("results")
    shutil.rmtree(".snakemake")
    names = [name for name in tables(release) if not name.startswith("previous/")]
    assert computed(*(f"results/{name}" for name in names))
    for name in names:
        if name.endswith(".parquet"):
            assert_same_result(Path("results", name), tables(release)[name])


@pytest.mark.slow
@only("c043b02")
def test_a_new_job_is_added_to_the_finished_ones(computed, release):
    change_config(lambda datasets: datasets[0]["solvers"].append("dense"))
    assert computed("results/metrics.parquet")["find_cutoff"] == 1
    current = {name for name in changed(release) if not name.startswith("previous/")}
    assert current == {"checks/cloud.parquet", *GATHERED}
    assert read_provenance("results/weights/cloud/dense.parquet").summary["status"] == "ok"


@pytest.mark.slow
@only("c043b02")
def test_an_old_comparison_is_made_again_if_asked(computed, release):
    assert computed("--forcerun", "compare_datasets") == {"compare_datasets": 1}
    assert read_provenance("results/comparison.parquet").magscale_version != "0.1.0"
    assert "--forcerun" not in Path("results/report.html").read_text()
    kept = Path("results/previous/comparison.parquet")
    assert kept.read_bytes() == tables(release)[kept.name].read_bytes()


@pytest.mark.slow
@only("c043b02")
def test_a_run_that_compared_nothing_gains_only_the_comparison(computed):
    def compare_by_default(datasets):
        for dataset in datasets:
            del dataset["compare"]
        datasets.append({"name": "more", "gaussian": {"n": 9, "dimension": 2}})

    change_config(compare_by_default)
    Path("results/comparison.parquet").unlink()
    planned = computed("--dry-run")
    assert (planned["compare_datasets"], planned["find_cutoff"]) == (1, 1)
    assert "answer_question" not in planned


@pytest.mark.slow
@only("e30da64")
def test_the_run_in_previous_is_taken_over_too(computed, release):
    assert computed("--dry-run", "--configfile", "earlier.yaml") == {}
    assert changed(release) == set()
    assert "find_cutoff" in computed("--dry-run", "--config", "tol=1e-7")


@pytest.mark.slow
@only("e30da64")
def test_a_copy_under_another_name_without_records_or_times(computed):
    shutil.rmtree(".snakemake")
    Path("results").rename("moved")
    for points in Path("moved").rglob("points.npy"):
        os.utime(points)
    assert computed("--dry-run", "--config", "results=moved") == {}


@pytest.mark.slow
@only("e30da64")
def test_an_answer_older_than_its_points_is_not_taken_without_a_finished_run(computed):
    for name in "metrics.parquet", "summary.txt", "figures/sites-cutoff.png":
        Path("results", name).unlink()
    os.utime("results/datasets/sites/points.npy")
    assert "find_cutoff" in computed("--dry-run")


@pytest.mark.slow
@only("e30da64")
def test_what_the_release_misread_is_read_and_solved_again(computed, snakemake, release):  # noqa: F811
    name = "datasets/birds/points.npy"
    points = np.load(Path("results", name), mmap_mode="r+")
    points[0, 0] += 1
    points.flush()
    os.utime(Path("results", name), (1e9, 1e9))
    assert "read birds.csv differently" in snakemake(None, "--dry-run")
    jobs = computed()
    assert (jobs["import_dataset"], jobs["find_cutoff"]) == (1, 1)
    np.testing.assert_array_equal(np.load(Path("results", name)), np.load(tables(release)[name]))
    assert np.load(Path("results/previous", name))[0, 0] == points[0, 0]
    assert computed("--dry-run") == {}
    assert computed("--dry-run", "--forceall")["import_dataset"] == 4


@pytest.mark.slow
@only("e30da64")
def test_the_users_files_in_it_are_not_taken_for_the_releases(workflow_copy, snakemake):  # noqa: F811
    shutil.copy("results/figures/sites-cutoff.png", "results/figures/thesis.png")
    with Path("results/summary.txt").open("a") as summary:
        summary.write("My remark.\n")
    output = snakemake(None, succeeds=False)
    assert "results/figures/thesis.png, results/summary.txt" in output


@pytest.mark.slow
@only("e30da64")
def test_the_remembered_hash_of_a_file_is_used(computed, release):
    """The file is changed and recorded as unchanged, so reading it again would rerun its jobs."""
    with Path("sites.csv").open("a") as sites:
        sites.write("yew,9,9,1\n")
    text = (release / "file_hashes.json").read_text()
    stored = json.loads(text.replace("FOLDER", str(Path.cwd().resolve())))
    assert stored["format_version"] == 1
    for name, entry in stored["files"].items():
        status = Path(name).stat()
        entry["state"] = [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]
    hashes = Path(".snakemake/magscale/file_hashes.json")
    hashes.parent.mkdir()
    hashes.write_text(json.dumps(stored))
    assert computed("--dry-run") == {}
    hashes.unlink()
    assert "find_cutoff" in computed("--dry-run")
