"""The workflow's defaults hold however Snakemake is started. PuLP's solver cannot run here."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from workflow.starting import ROOT

from magscale.pipeline.snakemake_internals import LAST_MAJOR_VERSION

CONFIG = {"datasets": [{"sklearn": "iris"}]}
# Only one quick job runs, but a scheduler must still choose it.
ONE_JOB = ("clear_old_answers",)
SOLVER_STARTED = "Exec format error"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config.yaml").write_text(json.dumps(CONFIG))
    Path("mine").mkdir()
    Path("mine/config.yaml").write_text("scheduler: ilp")


@pytest.mark.parametrize(
    ("snakefile", "flags"),
    [
        ("Snakefile", ""),
        ("workflow/Snakefile", "--directory ."),
        ("Snakefile", "--workflow-profile none"),
        ("Snakefile", "--profile {root}/workflow/profiles/slurm --executor local"),
    ],
)
def test_the_solver_is_never_started(snakemake, snakefile, flags):
    flags = [flag.format(root=ROOT) for flag in flags.split()]
    assert "1 of 1 steps" in snakemake(None, *ONE_JOB, *flags, snakefile=ROOT / snakefile)


@pytest.mark.parametrize("flags", ["--scheduler ilp", "--profile ./mine"])
def test_a_user_who_asks_for_the_solver_gets_it(snakemake, flags):
    assert SOLVER_STARTED in snakemake(None, *ONE_JOB, *flags.split(), succeeds=False)


SHOW_DEFAULTS = """
onstart:
    print("on a node:", workflow.spawned_job_args_factory.general_args(
        executor_common_settings=workflow.executor_plugin.common_settings))
"""


def test_the_scheduler_needs_no_profile_and_reaches_a_compute_node(snakemake):
    Path("Snakefile").write_text(f"include: {str(ROOT / 'workflow/Snakefile')!r}\n{SHOW_DEFAULTS}")
    output = snakemake(None, *ONE_JOB, snakefile=None)
    assert "--scheduler greedy" in output.replace("'", "")


def test_the_standard_entry_point_reads_the_standard_configuration(snakemake):
    Path("config").mkdir()
    Path("config.yaml").rename("config/config.yaml")
    planned = snakemake(None, "-n", snakefile=ROOT / "workflow/Snakefile")
    assert ("iris" in planned, "digits" in planned) == (True, False)
    assert (ROOT / "config/config.yaml").samefile(ROOT / "config.yaml")


def test_one_file_knows_snakemakes_internals_and_its_versions_are_bounded():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    assert not re.findall(r"(?<![/\w])workflow\.[a-z_]+", rules)
    assert set(re.findall(r"from (snakemake\S*) import", rules)) == {
        "snakemake.exceptions",
        "snakemake.utils",
    }
    (least,) = re.findall(r'min_version\("(.*)"\)', rules)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = f"snakemake>={least},<{LAST_MAJOR_VERSION + 1}"
    assert wanted in project["optional-dependencies"]["workflow"]
