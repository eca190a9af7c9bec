"""What each release offered and stored. capture.py says how the folders were made."""

import json
import os
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = {path.name.removeprefix("release_"): path for path in sorted(HERE.glob("release_*"))}


def accepted(config):
    """The workflow's settings for `config`, with their defaults. A refusal raises."""
    from magscale.pipeline.plan.config import checked_config

    schemas = HERE.parents[1] / "workflow/schemas"
    settings = checked_config(config, schemas / "config.schema.yaml")
    if "studies" in config:
        settings |= checked_config({"studies": config["studies"]}, schemas / "studies.schema.yaml")
    return settings


def of_each_release(file, cases, name=str):
    """Runs a test with `release` and `case`, for the `cases` of each release's JSON `file`."""

    def read(path):
        lines = path.read_text().splitlines() if path.suffix == ".jsonl" else None
        return [*map(json.loads, lines)] if lines else json.loads(path.read_text())

    return pytest.mark.parametrize(
        ("release", "case"),
        [
            pytest.param(folder, case, id=f"{commit}-{name(case)}")
            for commit, folder in RELEASES.items()
            for case in cases(read(folder / file))
        ],
    )


@pytest.fixture(params=RELEASES)
def release(request):
    """The folder of a release, which no test may change."""
    return RELEASES[request.param]


@pytest.fixture
def workflow_copy(release, tmp_path, monkeypatch):
    """Works in a copy of the release's workflow folder, as its Snakemake left it."""
    monkeypatch.chdir(shutil.copytree(release / "workflow", tmp_path / "copy"))
    Path(".snakemake/metadata").mkdir(parents=True)
    for name, record in json.loads((release / "snakemake_records.json").read_text()).items():
        Path(".snakemake/metadata", name).write_text(json.dumps(record))
    for path in Path().rglob("*"):  # a checkout keeps no times
        os.utime(path, (1e9, 1e9))


def only(commit):
    """Runs a test with the one release that has what it needs."""
    return pytest.mark.parametrize("release", [commit], indirect=True)
