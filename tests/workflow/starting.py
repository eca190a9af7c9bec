"""Fixtures that start Snakemake and workers, for the tests of this folder and of old results."""

import atexit
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest
from workflow.warm_python import WarmPython

from magscale.pipeline.run import launch

ROOT = Path(__file__).parents[2]


@cache
def scratch():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


@cache
def bare_path():
    """A PATH with no virtual environment, on which PuLP finds a solver for another processor."""
    solver = scratch() / "cbc"
    solver.write_bytes(b"\xcf\xfa\xed\xfe" + bytes(60))
    solver.chmod(0o755)
    return {"PATH": os.pathsep.join([str(solver.parent), os.defpath])}


@cache
def warm_python():
    python = WarmPython(scratch(), os.environ | bare_path())
    atexit.register(python.close)
    return python


@pytest.fixture(scope="session")
def snakemake():
    """Runs Snakemake in a folder, and returns what it printed."""

    def run(folder, *arguments, succeeds=True, snakefile=ROOT / "Snakefile"):
        command = ["-m", "snakemake", *(["--snakefile", snakefile] if snakefile else [])]
        command += ["--directory", folder] if folder else []
        code, output = warm_python().run(
            [*command, "--cores", "2", *arguments], os.environ | bare_path()
        )
        assert (code == 0) == succeeds, output
        return output

    return run


@pytest.fixture(autouse=True)
def warm_workers(monkeypatch):
    """Workers that import magscale start warm. Those of Snakemake's jobs start as a user's do."""
    start_cold = launch.Launch.run

    def run(self, worker, max_seconds, capture=False):
        plain = self.command(worker) == worker and max_seconds is None and not capture
        if not (plain and worker[0] == sys.executable and "magscale" in worker[2]):
            return start_cold(self, worker, max_seconds, capture)
        code, output = warm_python().run(worker[1:], os.environ)
        launch._check_exit(code, output)
        return ""

    monkeypatch.setattr(launch.Launch, "run", run)
