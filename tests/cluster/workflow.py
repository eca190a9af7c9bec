"""Run the workflow in a folder of its own, and read what it wrote."""

import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import yaml
from cluster.tools import ROOT

from magscale.io import read_provenance


class Workflow:
    def __init__(self, folder, host=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.host = folder, host

    def command(self, config, *arguments):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(config))
        snakemake = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
        return [*snakemake, "--directory", self.folder, *arguments]

    def run(self, config, *arguments, env=None):
        """Returns what Snakemake printed."""
        done = self.host.run(*self.command(config, *arguments), env=env)
        assert done.returncode == 0, done.stderr + self.logs()
        return done.stdout + done.stderr

    def build_image(self, stage, base):
        """On the real host, since a build needs the network."""
        config = {"datasets": [{"sklearn": "iris"}], "images": {stage: {"base": base}}}
        image = Path("results", "images", f"{stage}.sif")
        built = subprocess.run(self.command(config, image, "--cores", "2", "--sdm", "apptainer"))
        assert built.returncode == 0, self.logs()
        return self.folder / image

    def metrics(self):
        rows = pq.read_table(self.folder / "results" / "metrics.parquet").to_pylist()
        return {(row["dataset"], row["solver"]): row for row in rows}

    def summary(self, weights):
        return read_provenance(self.folder / weights).summary

    def logs(self):
        return "".join(
            f"\n{path}:\n{path.read_text()[-2000:]}" for path in self.folder.rglob("*.log")
        )
