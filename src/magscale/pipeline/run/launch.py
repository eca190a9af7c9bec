"""Start a worker: on one rank or several, on the host or in an Apptainer image.

Snakemake's `container:` would wrap MPI's launcher too, which must stay outside the image.
"""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from magscale.pipeline.run.job import REFUSED_EXIT_CODE, NoAnswerError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Snakemake shares out the cores. Open MPI 4 and 5 would pin all of a rank's threads to one, and
# refuse to count hyperthreads.
MPI_DEFAULTS = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# A launcher prints its own lines after the worker's last.
SIGNED_REASON = re.compile(r"^magscale[-\w]*(?: \(rank \d+\))?: (.+)", re.MULTILINE)
GRACE_SECONDS = 10
# In a launcher, this stands for the interface that the image's MPI needs.
PMI_FIELD = "{pmi}"
# An image names the interface through which its MPI meets Slurm, as `srun --mpi` calls it.
PMI_LABEL = "magscale.pmi"
# That of Open MPI, which the Python image holds.
DEFAULT_PMI = "pmix"


@dataclass(frozen=True)
class Launch:
    """Where a worker runs. `threads` is for each rank; `folders` hold what it reads and writes."""

    threads: int
    ranks: int = 1
    launcher: str = "mpiexec"
    image: Path | None = None
    gpu: bool = False
    folders: tuple[Path, ...] = ()

    def command(self, worker: list[str]) -> list[str]:
        return [*self._starting_ranks(), *self._entering_image(), *worker]

    def run(self, worker: list[str], max_seconds: float | None, capture: bool = False) -> str:
        """Run `worker` to its end, or raise `NoAnswerError`. `capture` returns its stdout."""
        threads = dict.fromkeys((*THREAD_VARIABLES, "SRUN_CPUS_PER_TASK"), str(self.threads))
        try:
            process = subprocess.Popen(
                self.command(worker),
                env={**MPI_DEFAULTS, **os.environ, **threads},
                stdout=subprocess.PIPE if capture else None,
                stderr=subprocess.PIPE,
                errors="replace",
            )
        except OSError as error:
            reason = f"Cannot start {error.filename}: {error.strerror}."
            raise NoAnswerError("failed", reason) from None
        with process:
            try:
                stdout, stderr = process.communicate(timeout=max_seconds)
            except subprocess.TimeoutExpired:
                reason = f"Stopped at max_seconds, {max_seconds:g}."
                raise NoAnswerError("time limit", reason) from None
            finally:
                _stop(process)
        sys.stderr.write(stderr)
        _check_exit(process.returncode, stderr)
        return stdout or ""

    def _starting_ranks(self) -> list[str]:
        if self.ranks == 1:
            return []
        launcher = self.launcher
        if PMI_FIELD in launcher:
            launcher = launcher.replace(PMI_FIELD, pmi_of(self.image))
        return [*shlex.split(launcher), "-n", str(self.ranks)]

    def _entering_image(self) -> list[str]:
        if self.image is None:
            return []
        # No --cleanenv: the ranks find each other through the environment.
        words = ["apptainer", "exec", "--no-home", *(["--nv"] if self.gpu else [])]
        # Else an ordinary user's ranks each get a user namespace, and cannot share memory.
        if self.ranks > 1 and can_share_namespaces():
            words.append("--sharens")
        for folder in sorted({folder.resolve() for folder in self.folders}):
            words += ["--mount", f"type=bind,{_field('src', folder)},{_field('dst', folder)}"]
        return [*words, str(self.image)]


def can_share_namespaces() -> bool:
    """Whether `apptainer exec` has --sharens, which came with Apptainer 1.3."""
    return "--sharens" in _apptainer_says("exec", "--help")


def pmi_of(image: Path | None) -> str:
    """The image's label, or the default for the host and for an image without one."""
    printed = _apptainer_says("inspect", "--json", "--labels", str(image)) if image else ""
    labels = json.loads(printed)["data"]["attributes"].get("labels", {}) if printed else {}
    return str(labels.get(PMI_LABEL, DEFAULT_PMI))


def _apptainer_says(*arguments: str) -> str:
    """Nothing if the command fails, since the job's own `apptainer exec` will then say why."""
    done = subprocess.run(["apptainer", *arguments], capture_output=True, errors="replace")
    return "" if done.returncode else done.stdout


def _field(key: str, folder: Path) -> str:
    """--mount takes CSV, and so any path; --bind splits at commas and colons."""
    return '"{}={}"'.format(key, str(folder).replace('"', '""'))


def _stop(process: "subprocess.Popen[str]") -> None:
    """Ask first: a launcher that is killed outright leaves its ranks running."""
    process.terminate()
    try:
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


def _check_exit(code: int, stderr: str) -> None:
    if code == 0:
        return
    number = -code if code < 0 else code - 128  # launchers report a signal as shells do
    if number == signal.SIGINT:  # an interrupted run has no outcome to store
        raise KeyboardInterrupt
    signed = SIGNED_REASON.search(stderr)
    if not signed and number in set(signal.Signals):
        hint = " The system does that when memory runs out." if number == signal.SIGKILL else ""
        raise NoAnswerError("failed", f"Ended by {signal.Signals(number).name}.{hint}")
    # Apptainer's own remarks may follow the worker's last line.
    lines = [line for line in stderr.splitlines() if line.strip("- ") and line[:5] != "INFO:"]
    last = lines[-1] if lines else f"Exit code {code}."
    status = "refused" if code == REFUSED_EXIT_CODE else "failed"
    raise NoAnswerError(status, signed[1] if signed else last)
