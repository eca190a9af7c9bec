"""What release 0.1.0 offered and stored. capture.py says how it was made."""

import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("release_0_1_0")


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy to work in, so that no test changes the original."""
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))
    return Path.cwd()
