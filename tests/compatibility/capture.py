"""How the folder `release_0_1_0` was made: `PYTHON capture.py SOURCE FOLDER`.

PYTHON has release 0.1.0 installed, and SOURCE is that release's source tree. The tests only read
the folder. Never capture it again with a later release, which gets a folder of its own.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml
from interface import describe_flags, describe_library
from magscale.command import app
from magscale.files import read_provenance
from magscale.jobs import job, supervise

import magscale

SITES = """site,east,north,count
=ash,0.0,0.0,12
birch,4.1,0.3,3
cedar,3.8,3.9,7
elm,0.2,4.2,1
gap,,1.0,5
fir,2.0,2.1,30
hazel,2.3,1.7,22
larch,1.6,2.4,9
oak,6.5,2.0,2
"""
READ = "sites.csv --id site --drop-missing"
LINES = [
    f"cutoff {READ} --exclude count -o cutoff.parquet --trace trace.csv",
    f"weighting {READ} --columns east,north --scale 0.5 -o weighting.csv",
    f"weighting {READ} --scale 0.5 --metric cityblock --solver iterative -o weighting.npy",
    f"magnitude {READ} --steps 4 --spread -o magnitude.parquet --curve curve.npy",
    "magnitude points.npy --scale 1",
    "magnitude points.npy --scale 2,0.5,2,0",
    "magnitude points.npy sites.csv --drop-missing --steps 3 --spread --curve curves.csv",
    f"diversity {READ} --exclude count -o maximum.csv",
    f"diversity {READ} --exclude count --scale 0",
    f"diversity {READ} --abundance count --scale 1 --order 2,0,inf -o shares.npy",
    "diversity points.npy --uniform --scale 1",
    "cutoff sites.csv",
    "cutoff absent.csv",
    "cutoff points.npy --bogus",
    "cutoff points.npy -o points.npy",
    "weighting points.npy",
    "weighting points.npy --scale 1 --tol 1e-30",
    "magnitude points.npy --steps 1",
    "magnitude points.npy --scale 1 --tol 1e-30",
    "diversity points.npy --order 2",
]
CONFIG = """datasets:
  - name: cloud
    gaussian: {n: 40, dimension: 2}
    solvers: [magscale, scipy]
    compare: true
  - name: sites
    input: sites.csv
    id: site
    abundance: count
    drop_missing: true
    solvers: [magscale, scipy]
    weighting: {scale: 0.5}
    magnitude_function: {scales: [2, 0, 0.5]}
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    compare: true
limits:
  scipy: {max_points: 20}
"""


def write_json(path, value):
    Path(path).write_text(json.dumps(value, indent=1) + "\n")


def interrupt_search(points, checkpoint, solver):
    steps = []

    def stop_at_the_fourth(step):
        steps.append(step)
        if len(steps) == 4:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        magscale.cutoff(points, solver=solver, checkpoint=checkpoint, progress=stop_at_the_fourth)


def capture_command():
    outcomes = []
    for line in LINES:
        command = [sys.executable, "-m", "magscale", *line.split(), "--json"]
        done = subprocess.run(command, capture_output=True, check=False)
        report = json.loads(done.stdout or "null")
        outcomes.append(json.dumps({"line": line, "code": done.returncode, "report": report}))
    Path("command.jsonl").write_text("\n".join(outcomes) + "\n")


def capture_pickles(points):
    objects = {
        "Cutoff": magscale.cutoff(points),
        "Weighting": magscale.weighting(points, 1),
        "MaxDiversity": magscale.max_diversity(points, 0.5),
        "MagnitudeFunction": magscale.magnitude_function(points, steps=3, weights=True),
        "Comparison": magscale.compare({"a": points, "b": points[:9]}, steps=3),
        "InputError": magscale.InputError("X is empty."),
        "ConvergenceError": magscale.ConvergenceError("The residual is too large."),
    }
    objects |= {"Stats": objects["Cutoff"].stats, "Step": objects["Cutoff"].stats.trace[0]}
    Path("objects.pickle").write_bytes(pickle.dumps(objects))


def capture_workflow(source, folder):
    """The results without the logs and the drawn report, and Snakemake's records of them."""
    (folder / "config.yaml").write_text(CONFIG)
    shutil.copy("sites.csv", folder)
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", source / "Snakefile"]
    subprocess.run([*snakemake, "--directory", folder, "--cores", "2"], check=True)

    points = folder / "results/datasets/cloud/points.npy"
    search = job.Job("cutoff", {}, "iterative", "euclidean", 1e-10, None, None)
    checkpoints = folder / "results/checkpoints/cloud/iterative"
    checkpoint = supervise._checkpoint(checkpoints, search, read_provenance(points))
    interrupt_search(np.load(points), checkpoint, "iterative")

    left_out = shutil.ignore_patterns(".snakemake", "logs", "figures", "report.html")
    shutil.copytree(folder, "workflow", ignore=left_out)
    records = {
        path.name: json.loads(path.read_text()) | {"shellcmd": None}  # it has absolute paths
        for path in sorted((folder / ".snakemake/metadata").iterdir())
    }
    Path("snakemake_records.json").write_text(json.dumps(records) + "\n")


def main(source, target):
    target.mkdir()
    os.chdir(target)
    points = np.random.default_rng(0).standard_normal((30, 3))[np.r_[0:30, 0:2]]
    np.save("points.npy", points)
    Path("sites.csv").write_text(SITES)
    write_json("library.json", describe_library())
    write_json("flags.json", describe_flags(app))
    for schema in (source / "workflow/schemas").iterdir():
        text = json.dumps(yaml.safe_load(schema.read_text()))
        Path(schema.with_suffix(".json").name).write_text(text + "\n")
    for solver in "dense", "iterative":
        interrupt_search(points, f"{solver}.checkpoint", solver)
    capture_pickles(points)
    capture_command()
    with tempfile.TemporaryDirectory() as folder:
        capture_workflow(source, Path(folder))


if __name__ == "__main__":
    main(*(Path(argument).absolute() for argument in sys.argv[1:]))
