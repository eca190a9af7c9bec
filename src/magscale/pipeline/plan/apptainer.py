"""What the command `apptainer` says about itself and about an image."""

import json
import subprocess
from pathlib import Path

# An image names the interface through which its MPI meets Slurm, as `srun --mpi` calls it.
PMI_LABEL = "magscale.pmi"
# That of Open MPI, which the Python image holds.
DEFAULT_PMI = "pmix"


def can_share_namespaces() -> bool:
    """Whether `exec` has --sharens, which came with Apptainer 1.3."""
    return "--sharens" in _printed("exec", "--help")


def pmi_of(image: Path | None) -> str:
    """The image's label, or the default for the host and for an image without one."""
    printed = _printed("inspect", "--json", "--labels", str(image)) if image else ""
    labels = json.loads(printed)["data"]["attributes"].get("labels", {}) if printed else {}
    return str(labels.get(PMI_LABEL, DEFAULT_PMI))


def _printed(*arguments: str) -> str:
    """Nothing if the command fails, since the job's own `apptainer exec` will then say why."""
    done = subprocess.run(["apptainer", *arguments], capture_output=True, errors="replace")
    return "" if done.returncode else done.stdout
