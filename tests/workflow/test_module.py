"""Another workflow, in another folder, imports this one as a module."""

import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from workflow.starting import ROOT

POINTS = np.array([[0.0, 0], [1, 0], [0, 2]])
SETTINGS = {"input": "a.npy", "solvers": [], "weighting": {"scale": 1}}
CHECKOUT = repr(str(ROOT / "workflow/Snakefile"))
USE_ALL = "use rule * from m as m_*\n"


def module(config=SETTINGS, source=CHECKOUT, more="", name="m"):
    return f"module {name}:\n    snakefile: {source}\n    config: {config!r}\n    {more}\n"


def outputs(printed):
    return {path for line in re.findall(r"output: (.*)", printed) for path in line.split(", ")}


@pytest.fixture
def importer(snakemake, tmp_path, monkeypatch):
    """Runs a Snakefile of this text, as plain `snakemake` does."""
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", POINTS)

    def run(text, *arguments, succeeds=True):
        Path("Snakefile").write_text(text)
        return snakemake(None, *arguments, succeeds=succeeds, snakefile=None)

    return run


@pytest.fixture
def url():
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=ROOT)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield repr(f"http://127.0.0.1:{server.server_port}/workflow/Snakefile")
        server.shutdown()


def test_the_importer_keeps_its_target_and_handlers_and_needs_no_solver(importer):
    own = 'rule mine:\n    shell: "true"\n'
    output = importer(own + module() + USE_ALL + 'onstart:\n    print("my handler")\n')
    assert "1 of 1 steps" in output
    assert "my handler" in output


def test_each_instance_has_its_own_folder(importer):
    moves = {
        "one/results": 'prefix: "one"',
        "two": 'replace_prefix: {"results/": "two/"}',
        "three": 'pathvars:\n        results="three"',
    }
    text = "".join(
        module(more=move, name=f"m{index}") + f"use rule * from m{index} as m{index}_*\n"
        for index, move in enumerate(moves.values())
    )
    planned = outputs(importer(text, "--dry-run", "m0_all", "m1_all", "m2_all"))
    assert {f"{folder}/weighting/a.parquet" for folder in moves} <= planned
    assert all(path.startswith(tuple(moves)) for path in planned)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (module({}), "has no settings"),
        (module({"inptu": "a.npy"}), "Did you mean 'input'"),
        (module(more='replace_prefix: {"results/weights": "w"}'), "must stay together"),
        (module(), "would replace results/figures/mine.pdf, which magscale did not write"),
    ],
    ids=["no settings", "bad key", "scattered files", "name taken"],
)
def test_a_bad_import_is_refused(importer, text, message):
    Path("results/figures").mkdir(parents=True)
    Path("results/figures/mine.pdf").touch()
    assert message in importer(text + USE_ALL, succeeds=False)


@pytest.mark.slow
def test_an_input_that_the_importer_makes_again_reruns_its_jobs(importer):
    points = Path("results/datasets/a/points.npy")
    text = module() + USE_ALL + 'rule make:\n    output: "a.npy"\n    shell: "cp b.npy {output}"\n'
    np.save("b.npy", 2 * POINTS)
    importer(text, points)
    np.testing.assert_array_equal(np.load(points), POINTS)
    importer(text, points, "--forcerun", "make")
    np.testing.assert_array_equal(np.load(points), 2 * POINTS)
    assert "Nothing to be done" in importer(text, points)
    shutil.rmtree(".snakemake")
    np.save("a.npy", 3 * POINTS)
    importer(text, points)
    np.testing.assert_array_equal(np.load(points), 3 * POINTS)


@pytest.mark.slow
def test_a_shard_that_the_importer_makes_again_is_awaited(importer):
    Path("a").mkdir()
    for name, rows in ("a/1", POINTS[:1]), ("a/2", POINTS[:1]), ("b", POINTS[1:]):
        pd.DataFrame(rows, columns=["x", "y"]).to_parquet(f"{name}.parquet")
    make = 'rule make:\n    output: "a/2.parquet"\n    shell: "cp b.parquet {output}"\n'
    points = Path("results/datasets/a/points.npy")
    importer(module(SETTINGS | {"input": "a"}) + USE_ALL + make, points, "--forcerun", "make")
    np.testing.assert_array_equal(np.load(points), POINTS)


@pytest.mark.slow
def test_a_url_serves_the_rules_but_builds_no_image(importer, url, planned_rules, monkeypatch):
    text = module(SETTINGS | {"studies": {"three_points": {}}}, url) + USE_ALL
    assert {"m_answer_question", "m_write_studies_page"} <= {*planned_rules(importer(text, "-n"))}
    monkeypatch.setattr("workflow.starting.bare_path", lambda: {"PATH": f"{Path.cwd()}:/bin"})
    shutil.copy(shutil.which("true"), "apptainer")
    output = importer(text, "-n", "--sdm", "apptainer", succeeds=False)
    assert "Import the workflow from a checkout" in output


@pytest.mark.slow
def test_a_whole_run_from_a_git_repository_and_a_rerun_that_fails(importer, tmp_path):
    shutil.copytree(ROOT / "workflow", "repository/workflow")
    git = ["git", "-C", "repository", "-c", "user.name=test", "-c", "user.email=test"]
    for words in "init -q", "add .", "commit -qm all", "tag v1":
        subprocess.run([*git, *words.split()], check=True)
    source = f"gitfile({str(tmp_path / 'repository')!r}, path='workflow/Snakefile', tag='v1')"
    text = module(SETTINGS | {"studies": {"three_points": {}}}, source, 'prefix: "out"') + USE_ALL
    text += "use rule answer_question from m as m_answer_question with:\n    threads: 1\n"

    importer(text)
    table = Path("out/results/weighting/a.parquet")
    weights = pd.read_parquet(table)["weight"]
    np.testing.assert_allclose(np.exp(-cdist(POINTS, POINTS)) @ weights, 1, atol=1e-10)
    assert "Nothing to be done" in importer(text)
    importer(text, "--report", "provenance.html")
    assert "a-weighting.png" in Path("provenance.html").read_text()

    stored = table.read_bytes()
    np.save("a.npy", POINTS * np.nan)
    assert "error: a.npy" in importer(text, succeeds=False)
    assert table.read_bytes() == stored
    assert Path("out/results/report.html").exists()
