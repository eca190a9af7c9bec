"""The package works when installed away from its source."""

import json
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import pytest
from core.oracle import CASES

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_runs(tmp_path):
    pytest.importorskip("build")
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert not [name for name in sdist.getnames() if name.endswith(".so") or ".venv" in name]
    site = tmp_path / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", site]
    subprocess.run([*install, next(tmp_path.glob("*.whl"))], check=True)

    case = CASES["cross"]
    (tmp_path / "cross.csv").write_text("".join(f"{x},{y}\n" for x, y in case["points"]))
    # With -S no path file is read, so the checkout's own editable copy stays out of sight.
    dependencies = sysconfig.get_path("purelib")
    command = [sys.executable, "-S", site / "bin" / "magscale", "cutoff", "cross.csv"]
    printed = subprocess.check_output(
        [*command, "--json", "--solver", "iterative"],
        cwd=tmp_path,
        env={"PYTHONPATH": f"{site}:{dependencies}"},
    )
    assert json.loads(printed)["scale"] == pytest.approx(case["scale"], rel=1e-8)
