"""A run with several data sets leads to the right conclusion, whether or not it asks for one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.distance import cdist, pdist, squareform

from magscale import InputError
from magscale.io import FORMAT_VERSION, read_provenance, read_result, write_result
from magscale.pipeline.check.cutoffs import check_cutoffs
from magscale.pipeline.report.answers import chart_of, load_result
from magscale.pipeline.report.charts import Chart
from magscale.pipeline.report.comparisons import Compared
from magscale.pipeline.report.outcome import Outcome
from magscale.pipeline.report.page import write_report
from magscale.pipeline.report.summary import faults, summary_text
from magscale.pipeline.run import default_comparison
from magscale.pipeline.run.datasets import import_dataset, store_dataset
from magscale.pipeline.run.measurements import gather_metrics, gather_questions
from magscale.pipeline.run.supervise import run_job
from magscale.questions import COMPARE, CUTOFF


def save(name, n, width=1.0, columns="abcde"):
    points = width * np.random.default_rng(n).normal(size=(n, len(columns)))
    pd.DataFrame(points, columns=list(columns)).to_csv(f"{name}.csv", index=False)
    return points


def said(outcome):
    return " ".join(summary_text(outcome).split())


@pytest.fixture
def run(workload, tmp_path, monkeypatch):
    """Runs the cutoffs and the comparison of some files as the rules do, without Snakemake."""
    monkeypatch.chdir(tmp_path)

    def run(*names, **config):
        listed = [{"input": f"{name}.csv"} if isinstance(name, str) else name for name in names]
        jobs = workload(datasets=listed, **config)
        weights, answers, checks = [], [], []
        for name in jobs.entries:
            recipe, points = json.loads(jobs.dataset_recipe(name)), Path(name, "points.npy")
            points.parent.mkdir(exist_ok=True)
            store_dataset(import_dataset(recipe), recipe, points)
            own = [Path(name, f"{solver}.parquet") for solver in jobs.solvers(name)]
            for solver, table in zip(jobs.solvers(name), own, strict=True):
                run_job(jobs.job(CUTOFF, [name], solver), [points], 1, table, Path("trace.parquet"))
            if own:
                checks.append(Path(name, "check.parquet"))
                check_cutoffs(points, own, checks[-1])
            weights += own
        if jobs.compared:
            answers.append(Path("comparison.parquet"))
            points = [Path(name, "points.npy") for name in jobs.compared]
            run_job(jobs.job(COMPARE, jobs.compared), points, 1, *answers)
        tables, traces = [Path("metrics.parquet"), Path("questions.parquet")], ["trace.parquet"]
        gather_metrics(weights, traces * len(weights), checks, jobs.settings, tables[0])
        gather_questions(answers, jobs.settings, tables[1])
        return Outcome.load(*tables)

    return run


# A data set must be asked something, and these tests need no cutoff.
ONLY_COMPARED = {"solvers": [], "spread": True}


def test_a_user_who_never_heard_of_compare_reads_the_right_conclusion_first(run):
    save("narrow", 100)
    save("broad", 20, 2.0, "edcba")
    outcome = run("narrow", "broad")
    narrow, broad = (job["magnitude"] for job in outcome.cutoffs)
    assert narrow > 2 * broad
    text = said(outcome)
    assert text.startswith("'broad' is more diverse than 'narrow': ")
    assert text.index("at 20 rows each") < text.index("do not compare") < text.index(": cutoff")
    assert max(map(len, summary_text(outcome).splitlines())) <= 100
    table, origin = read_result("comparison.parquet")
    (facts,) = origin.summary["comparisons"]
    assert (origin.format_version, facts["winner"]) == (FORMAT_VERSION, "broad")
    assert max(curve[0] for curve in facts["verdict_curves"]["magnitudes"]) < 1.1

    # The verdict that a release stored had no test behind it, and is not repeated.
    del facts["winner"], facts["verdict_curves"]
    write_result(Path("comparison.parquet"), table, origin)
    assert said(outcome).startswith("'broad' has a greater magnitude than 'narrow' at all 29")
    assert "has no test against chance" in said(outcome)


@pytest.mark.slow
@pytest.mark.parametrize("scales", [None, [0, 1, 2]])
def test_the_reports_chart_has_the_scales_of_the_verdict(run, monkeypatch, scales):
    sets = [save("a", 20), save("b", 20, 3.0)]
    run("a", "b", compare={"scales": scales} if scales else True, **ONLY_COMPARED)
    table, origin = read_result("comparison.parquet")
    curve = {name: table[name].to_numpy() for name in table.column_names}
    monkeypatch.setattr(Chart, "of", lambda figure, *_: figure)
    (ax,) = chart_of(COMPARE, Compared(curve, origin.summary).result, "comparison").axes
    assert ax.get_xscale() == ax.get_yscale() == ("linear" if scales else "log")
    for points, line in zip(sets, ax.lines, strict=True):
        drawn, magnitudes = line.get_data()
        assert magnitudes[0] < 1.1
        exact = np.linalg.inv(np.exp(-drawn[1] * cdist(points, points))).sum()
        assert magnitudes[1] == pytest.approx(exact)


@pytest.mark.slow
def test_the_report_opens_with_the_verdict_and_counts_rows_from_0(run):
    save("a", 40)
    save("b", 20, 2.0)
    page = Path("report.html")
    write_report(run({"input": "a.csv", "name": "<i>東京"}, "b"), [], page, Path("figures"))
    html = page.read_text()
    assert (
        html.index("is more diverse than") < html.index("do not compare") < html.index("<th>cutoff")
    )
    assert "<i>" not in html
    heaviest = pd.read_parquet("b/magscale.parquet")["weight"].argmax()
    assert (
        html.split("<th>row (from 0, without the header)</th>")[2].split("<td>")[1]
        == f"{heaviest}</td>"
    )


@pytest.mark.slow
def test_each_group_of_like_data_sets_has_its_own_verdict(run):
    a = save("a", 20)
    save("b", 20, 3.0)
    save("other", 9, columns="vwxyz")
    for name, width in ("near", 1.0), ("far", 3.0):
        np.save(f"{name}.npy", squareform(pdist(width * a)))
    matrices = [{"input": f"{name}.npy", "metric": "precomputed"} for name in ("near", "far")]
    text = said(run("a", "other", *matrices, "b", **ONLY_COMPARED))
    assert text.startswith("'b' is more diverse than 'a'")
    assert "'far' is more diverse than 'near'" in text
    assert "Not compared with any other data set: 'other'." in text
    curve = pd.read_parquet("comparison.parquet").query("dataset == 'a' and scale > 0")
    exact = [np.linalg.inv(np.exp(-scale * cdist(a, a))).sum() for scale in curve["scale"]]
    np.testing.assert_allclose(curve["magnitude"], exact)


@pytest.mark.slow
def test_large_data_sets_are_thinned_and_a_fault_in_them_fails_nothing(run, monkeypatch):
    monkeypatch.setattr(default_comparison, "MOST_READ", 30)
    monkeypatch.setattr(default_comparison, "MOST_SAMPLED", 10)
    save("a", 200)
    points = save("b", 300, 3.0)
    assert "at 10 rows each" in said(run("a", "b", **ONLY_COMPARED))
    assert read_provenance("comparison.parquet").summary["comparisons"][0]["sizes"] == [200, 300]

    row = np.random.default_rng(0).choice(300, 30, replace=False).max()  # the last that is read
    points[row] = 0
    pd.DataFrame(points, columns=list("abcde")).to_csv("b.csv", index=False)
    outcome = run("a", "b", metric="chord", **ONLY_COMPARED)
    assert "'a', 'b' could not be compared." in said(outcome)
    assert f"line {row + 2} of b.csv is all zeros" in said(outcome).lower()
    assert faults(outcome) == []


@pytest.mark.slow
def test_whole_data_sets_of_unequal_size_get_a_warning_that_names_the_key(run):
    save("narrow", 50)
    save("broad", 10, 2.0)
    text = said(run("narrow", "broad", solvers=[], compare={"scales": [9]}))
    assert "does not show which is more diverse" in text
    assert "Give `compare: {sample_size: smallest}` to" in text
    text = said(run("narrow", "broad", solvers=[], compare={"sample_size": "8", "repeats": 3}))
    assert ("mean of 3 random subsamples" in text, "warning" in text) == (True, False)


def gaussians(dimension, n=50, **keys):
    return {"gaussian": {"n": n, "dimension": dimension, "seed": [1, 2]}, **keys}


def test_what_is_compared_by_default(workload, root):
    def count(*datasets, **config):
        return len(workload(datasets=list(datasets), **config).compared)

    assert count(gaussians(2), {"sklearn": "iris"}, {"sklearn": "wine"}) == 2
    assert count(gaussians(2), gaussians(3)) == 4
    assert count(gaussians(2), gaussians(3, compare=False)) == 2
    assert count(gaussians(2), gaussians(3, compare=True)) == 2
    assert count(gaussians(2), compare=False) == 0
    assert count(gaussians(2), solvers=["strumpack"]) == 0
    first, paper = (
        workload(**yaml.safe_load((root / file).read_text()))
        for file in ("config.yaml", "workflow/presets/paper.yaml")
    )
    assert (first.compared, paper.compared) == (["isotropic-10d", "decaying"], [])


def test_a_million_points_cost_the_default_comparison_no_more_time(workload):
    def needs(n):
        jobs = workload(datasets=[gaussians(100, n)])
        return jobs.resources(COMPARE, dict.fromkeys(jobs.compared, ""), "magscale", 64)

    small, large = needs(5000), needs(1_000_000)
    assert (large.runtime, large.threads) == (small.runtime, small.threads)
    assert large.mem_mb < 1500


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"compare": {"sample_size": "half"}}, "compare: .?sample_size.? must be"),
        ({"compare": {"seed": 1}}, "sample_size"),
        ({"compare": {"sample_size": 5, "repeats": 1}}, "compare: `repeats` must"),
        (
            {"datasets": [gaussians(2, compare={"scales": [1]}), gaussians(3, compare=True)]},
            "the same value",
        ),
        ({"standardize": True, "metric": "hamming"}, "standardize: .*`standardize: false`"),
    ],
)
def test_bad_settings_stop_the_run_before_any_job(workload, config, message):
    with pytest.raises(InputError, match=message):
        workload(**{"datasets": [gaussians(2)], **config})


@pytest.mark.slow
def test_a_dominant_column_is_warned_of_once_until_the_user_decides(run):
    save("a", 20, np.array([1, 1, 900, 1, 1]))
    text = said(run("a", solvers=["magscale", "dense"]))
    assert text.count("Column 'c' holds over 99.9% of the variance") == 1
    assert "give `standardize: true`" in text
    assert "warning" not in said(run("a", standardize=False))


@pytest.mark.slow
def test_every_solver_the_check_and_the_figures_use_standardized_columns(run):
    points = save("a", 20, np.array([1, 1, 900, 1, 1]))
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    outcome = run({"input": "a.csv", "standardize": True}, solvers=["magscale", "scipy"])
    for job in outcome.cutoffs:
        weights = pd.read_parquet(job["file"])["weight"]
        np.testing.assert_allclose(np.exp(-job["scale"] * cdist(scaled, scaled)) @ weights, 1)
        assert job["true_residual"] < 1e-10
    drawn = load_result(outcome.jobs[-1:]).datasets[0].values
    np.testing.assert_allclose(drawn, scaled)


@pytest.mark.slow
def test_weights_that_are_nearly_all_1_get_a_note_with_a_better_scale(run):
    rng = np.random.default_rng(0)
    spread_out = rng.normal(size=(60, 20)) * rng.uniform(0.5, 1.5, size=(60, 1))
    np.save("a.npy", np.vstack([spread_out, 0.05 * rng.normal(size=(15, 2)) @ np.eye(2, 20)]))
    text = said(run({"input": "a.npy"}))
    scale = read_provenance("a/magscale.parquet").summary["suggested_scale"]
    assert "of the weights are within 0.1 of 1" in text
    assert f"set `scale: {scale:g}` under the key `weighting`" in text
