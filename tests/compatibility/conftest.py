"""What release 0.1.0 offered and stored. capture.py says how it was made."""

import json
import os
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("release_0_1_0")


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy to work in, so that no test changes the original."""
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    return Path.cwd()


def restore_records(release):
    """Make the current folder as the release's Snakemake left it."""
    Path(".snakemake/metadata").mkdir(parents=True)
    for name, record in json.loads((release / "snakemake_records.json").read_text()).items():
        Path(".snakemake/metadata", name).write_text(json.dumps(record))
    for path in Path().rglob("*"):  # a checkout keeps no times
        os.utime(path, (1e9, 1e9))
