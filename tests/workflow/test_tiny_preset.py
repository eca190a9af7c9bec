"""Every rule, run once by Snakemake."""

import os
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.distance import cdist

from magscale.io import FORMAT_VERSION, file_sha256, read_provenance

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory, root):
    folder = tmp_path_factory.mktemp("tiny run")
    shutil.copytree(root / "workflow/presets", folder / "workflow/presets")
    return folder


@pytest.fixture(scope="module")
def tiny(snakemake, folder):
    preset = folder / "workflow/presets/tiny.yaml"
    return lambda *arguments: snakemake(folder, *arguments, "--configfile", preset)


@pytest.fixture(scope="module")
def first_output(tiny):
    return tiny()


@pytest.fixture(scope="module")
def results(folder, first_output):
    return folder / "results"


def test_it_runs_every_rule(first_output, planned_rules, root):
    sources = [path.read_text() for path in root.glob("workflow/rules/*.smk")]
    rules = re.findall(r"^(?:use rule \w+ as|rule) (\w+)", "\n".join(sources), re.MULTILINE)
    # Images are built only when containers are asked for, as in tests/cluster.
    local = {rule for rule in rules if not re.search("image|gpu|clear", rule)}
    assert local <= set(planned_rules(first_output))


def test_each_job_is_a_row(results):
    metrics = pd.read_parquet(results / "metrics.parquet").set_index(["dataset", "solver"])
    assert metrics["status"].to_dict() == {
        ("gaussian-60", "magscale"): "ok",
        ("gaussian-60", "scipy"): "ok",
        ("gaussian-120", "magscale"): "ok",
        ("gaussian-120", "scipy"): "size limit",
        ("sites", "magscale"): "ok",
    }
    done = metrics[metrics["status"] == "ok"]
    assert (done[["residual", "true_residual"]] <= 1e-10).all(axis=None)
    assert (done[["seconds", "peak_memory_mb", "cpu_percent", "evaluations"]] > 0).all(axis=None)
    assert (done["first_seconds"] <= done["seconds"]).all()
    assert done["versions"].str.contains("SciPy").all()
    assert metrics.loc[("gaussian-60", "magscale"), "scale_difference"] < 1e-8
    assert list(pd.read_parquet(results / "questions.parquet")["status"]) == ["ok"] * 8


def test_the_answers_match_dense_algebra(results, root):
    sites = pd.read_csv(root / "workflow/presets/tiny.csv")
    distances = cdist(*[sites[["east", "north"]]] * 2)
    similarity, ones = np.exp(-0.5 * distances), np.ones(len(sites))

    def table(question):
        return pd.read_parquet(results / question / "sites.parquet")

    assert list(table("weighting")["site"]) == list(sites["site"])
    np.testing.assert_allclose(similarity @ table("weighting")["weight"], 1, atol=1e-10)

    scale, magnitude = table("magnitude_function").iloc[-1][["scale", "magnitude"]]
    assert magnitude == pytest.approx(np.linalg.solve(np.exp(-scale * distances), ones).sum())
    assert magnitude == pytest.approx(0.95 * len(sites))

    scale, spread = table("spread").iloc[7]
    assert spread == pytest.approx((1 / np.exp(-scale * distances).sum(axis=1)).sum())

    shares = sites["count"] / sites["count"].sum()
    by_order = table("diversity").set_index("order")["diversity"]
    assert by_order[2] == pytest.approx(1 / (shares @ similarity @ shares))
    assert by_order[np.inf] == pytest.approx(1 / (similarity @ shares).max())

    best = table("max_diversity")["probability"]
    assert (similarity @ best).min() == pytest.approx(best @ similarity @ best)

    curves = pd.read_parquet(results / "comparison.parquet").query("dataset == 'gaussian-60'")
    points = np.load(results / "datasets/gaussian-60/points.npy")
    similarity = np.exp(-curves["scale"].iloc[5] * cdist(points, points))
    assert curves["magnitude"].iloc[5] == pytest.approx(np.linalg.inv(similarity).sum())


def test_every_stored_table_says_where_it_came_from(results, root):
    for path in [*results.rglob("*.parquet"), *results.rglob("*.npy")]:
        assert read_provenance(path).format_version == FORMAT_VERSION
    weights = read_provenance(results / "weights/sites/magscale.parquet")
    assert list(weights.inputs.values()) == [file_sha256(root / "workflow/presets/tiny.csv")]
    assert weights.options["tol"] == 1e-10


def test_the_report_draws_everything_and_needs_no_network(results):
    images, links = [], []

    class Collector(HTMLParser):
        def handle_starttag(self, tag, attrs):
            links.extend(value for name, value in attrs if name in ("src", "href"))
            images.extend(value for name, value in attrs if name == "alt")

    page = (results / "report.html").read_text()
    Collector().feed(page)
    assert all(link.startswith(("data:image/png", "#")) for link in links)
    assert "120 points exceed max_points, 100" in page
    questions = ["weighting", "magnitude_function", "spread", "diversity", "max_diversity"]
    assert set(images) == {
        *("time", "first-iteration", "memory", "cpu", "speed-up", "accuracy", "comparison"),
        *("gaussian-60-cutoff", "gaussian-120-cutoff", "sites-cutoff"),
        *(f"sites-{question}" for question in questions),
        *("sites-select", "sites-new-novelty"),
    }
    assert {path.stem for path in results.glob("figures/*.png")} == set(images)


def test_a_second_run_does_nothing(results, tiny):
    assert "Nothing to be done" in tiny("--cores", "1")


def test_a_changed_setting_reruns_only_what_depends_on_it(
    results, folder, snakemake, planned_rules
):
    config = yaml.safe_load((folder / "workflow/presets/tiny.yaml").read_text())
    config["datasets"][1]["weighting"]["scale"] = 2
    config["limits"]["scipy"]["max_points"] = 200
    (folder / "changed.yaml").write_text(yaml.safe_dump(config))
    output = snakemake(folder, "--dry-run", "--configfile", folder / "changed.yaml")
    assert planned_rules(output) == dict.fromkeys(
        [
            *("answer_question", "find_cutoff", "check_cutoffs"),
            *("publish_answer", "publish_cutoff", "publish_check"),
            *("gather_metrics", "write_report", "summarise_run", "all"),
        ],
        1,
    )


def test_a_replaced_file_of_new_points_reruns_only_their_novelty(
    results, folder, tiny, planned_rules
):
    path = folder / "workflow/presets/tiny-new.csv"
    text, status = path.read_text(), path.stat()
    try:
        path.write_text(text.replace("9.0", "8.0"))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        planned = planned_rules(tiny("--dry-run"))
    finally:
        path.write_text(text)
    rules = "import_dataset answer_question gather_metrics write_report summarise_run all"
    assert planned == dict.fromkeys([*rules.split(), "publish_dataset", "publish_answer"], 1)


def test_the_linter_misses_only_snakemakes_own_containers(folder, snakemake):
    # A job enters its image itself, since Snakemake would put MPI's launcher inside it too.
    lints = re.findall(r"^ +\* (.+):$", snakemake(folder, "--lint", succeeds=False), re.MULTILINE)
    assert set(lints) == {"Specify a conda environment or container for each rule."}


def test_snakemakes_own_report_is_of_the_finished_run_without_its_flags(results, folder, snakemake):
    snakemake(folder, "--report", folder / "provenance.html")
    page = (folder / "provenance.html").read_text()
    assert all(name in page for name in ("speed-up.png", "cutoff_law.png", "compare_datasets"))
