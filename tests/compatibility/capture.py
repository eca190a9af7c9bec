"""How the folders `release_COMMIT` were made: `PYTHON capture.py SOURCE COMMIT`.

PYTHON has that release installed, and SOURCE is its source tree. The tests only read the folders.
Never capture one with a later release, which gets a folder and examples of its own.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import yaml
from interface import describe_flags, describe_library
from observing import evaluate, observe

import examples
import magscale

# Where each release kept what the capture needs of it.
INNER_MODULES = {
    "c043b02": {"command": "command", "files": "files", "jobs": "jobs"},
    "e30da64": {"command": "cli", "files": "io", "jobs": "pipeline"},
}
# The other pages and figures are left out for their size.
KEPT_FIGURES = {"e30da64": ("figures/sites-cutoff.png", "studies/three_points.png")}
HASHES = ".snakemake/magscale/file_hashes.json"


def inner(commit, role, module=""):
    return import_module(f"magscale.{INNER_MODULES[commit][role]}{module}")


def up_to(commit, examples_by_release):
    """The examples of this release and of the earlier ones."""
    releases = list(INNER_MODULES)
    return [examples_by_release[each] for each in releases[: releases.index(commit) + 1]]


def write_json(path, value, indent=None):
    Path(path).write_text(json.dumps(value, indent=indent) + "\n")


def write_lines(path, values):
    Path(path).write_text("".join(json.dumps(value) + "\n" for value in values))


def interrupt_search(points, checkpoint, solver):
    steps = []

    def stop_at_the_fourth(step):
        steps.append(step)
        if len(steps) == 4:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        magscale.cutoff(points, solver=solver, checkpoint=checkpoint, progress=stop_at_the_fourth)


def capture_command(lines):
    outcomes = []
    for line in lines:
        command = [sys.executable, "-m", "magscale", *line.split(), "--json"]
        done = subprocess.run(command, capture_output=True, check=False)
        report = json.loads(done.stdout or "null")
        outcomes.append({"line": line, "code": done.returncode, "report": report})
    write_lines("command.jsonl", outcomes)


def capture_objects(expressions, points):
    """Each value is pickled apart, so that one that no longer opens hides no other."""
    values = {expression: evaluate(expression, points) for expression in expressions}
    seen = [{"expression": key, "seen": observe(value)} for key, value in values.items()]
    write_lines("objects.jsonl", seen)
    pickles = {expression: pickle.dumps(value) for expression, value in values.items()}
    Path("objects.pickle").write_bytes(pickle.dumps(pickles))


def interrupt_job(commit, folder):
    points = folder / "results/datasets/cloud/points.npy"
    job = inner(commit, "jobs", ".job").Job(
        "cutoff", {}, "iterative", "euclidean", 1e-10, None, None
    )
    checkpoint = inner(commit, "jobs", ".supervise")._checkpoint(
        folder / "results/checkpoints/cloud/iterative",
        job,
        inner(commit, "files").read_provenance(points),
    )
    interrupt_search(np.load(points), checkpoint, "iterative")


def capture_workflow(commit, source, folder):
    """The results without the logs and the drawn report, and Snakemake's records of them."""
    config = examples.CONFIG[commit]
    (folder / "config.yaml").write_text(config)
    for table in Path().glob("*.csv"):
        if f" {table}" in config:
            shutil.copy(table, folder)
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", source / "Snakefile", "-c2"]
    if earlier := examples.EARLIER_CONFIG.get(commit):
        (folder / "earlier.yaml").write_text(earlier)
        subprocess.run([*snakemake, "--configfile", "earlier.yaml"], cwd=folder, check=True)
    subprocess.run(snakemake, cwd=folder, check=True)
    subprocess.run([*snakemake, "--dry-run"], cwd=folder, check=True)  # a rerun stores the hashes
    interrupt_job(commit, folder)

    for file in [*folder.rglob("*.html"), *folder.rglob("*.png")]:
        if str(file.relative_to(folder / "results")) not in KEPT_FIGURES.get(commit, ()):
            file.unlink()
    shutil.copytree(folder, "workflow", ignore=shutil.ignore_patterns(".snakemake*", "logs"))
    records = {
        path.name: json.loads(path.read_text()) | {"shellcmd": None}  # it has absolute paths
        for path in sorted((folder / ".snakemake/metadata").iterdir())
    }
    own = {name: each for name, each in records.items() if str(source) not in str(each["input"])}
    write_json("snakemake_records.json", own)
    if (folder / HASHES).exists():
        hashes = (folder / HASHES).read_text().replace(str(folder.resolve()), "FOLDER")
        Path("file_hashes.json").write_text(hashes + "\n")


def main(source, commit):
    target = Path(__file__).absolute().with_name(f"release_{commit}")
    target.mkdir()
    os.chdir(target)
    points = np.random.default_rng(0).standard_normal((30, 3))[np.r_[0:30, 0:2]]
    np.save("points.npy", points)
    for files in up_to(commit, examples.FILES):
        for name, text in files.items():
            Path(name).write_text(text)
    write_json("library.json", describe_library())
    write_json("flags.json", describe_flags(inner(commit, "command").app), indent=1)
    for schema in (source / "workflow/schemas").iterdir():
        write_json(schema.with_suffix(".json").name, yaml.safe_load(schema.read_text()))
    for solver in "dense", "iterative":
        interrupt_search(points, f"{solver}.checkpoint", solver)
    capture_objects([each for some in up_to(commit, examples.EXPRESSIONS) for each in some], points)
    capture_command([each for some in up_to(commit, examples.LINES) for each in some])
    with tempfile.TemporaryDirectory() as folder:
        capture_workflow(commit, source, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), sys.argv[2])
