"""Where each stage's software comes from: the host, a ready image, or an image to be built."""

import importlib.util
import json
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from magscale.errors import InputError
from magscale.io import Provenance
from magscale.pipeline.plan.config import Settings
from magscale.pipeline.plan.programs import PROGRAMS

REGISTRY = "docker://"
GUIDE = "See docs/cluster.md."
# The stages that run an executable, each with its solver.
_COMPILED = {program.stage: solver for solver, program in PROGRAMS.items() if program.how_to_build}


@dataclass(frozen=True)
class Stages:
    """The `python` and `strumpack` stages of a run, given its `images` and --sdm apptainer."""

    images: Settings
    in_images: bool

    def ready_image(self, stage: str) -> str | None:
        """The user's image of this stage. Without one, the workflow builds it."""
        ready = self._settings(stage).get("file")
        return str(Path(ready).expanduser()) if ready else None

    def executable(self, stage: str) -> str | None:
        """The host's file that the stage's jobs run, if they run one."""
        if self.in_images or stage not in _COMPILED:
            return None
        return shutil.which(PROGRAMS[_COMPILED[stage]].command[0])

    def software(self, stage: str, sha256: Callable[[str | Path], str]) -> str | None:
        """What the stage's answers depend on. The sources of magscale never count."""
        own = self.ready_image(stage) if self.in_images else self.executable(stage)
        if own:
            return f"sha256:{sha256(own)}"
        if not self.in_images:
            return None
        settings, base = self._settings(stage), self.base_file(stage)
        return json.dumps([sha256(base) if base else settings.get("base"), settings.get("cuda")])

    def software_of(
        self, answer: Provenance, images: Path, sha256: Callable[[str | Path], str]
    ) -> str | None:
        """The same for a stored answer, where the workflow builds into the folder `images`."""
        stage = PROGRAMS[answer.options["solver"]].stage
        digest: str | None = answer.summary.get("image_digest")
        if digest is None:  # release 0.1.0 did not record its executable
            on_host = replace(self, in_images=False)
            return answer.summary.get("executable_digest") or on_host.software(stage, sha256)
        built = images / f"{stage}.sif"
        if not self.ready_image(stage) and built.exists() and digest == f"sha256:{sha256(built)}":
            return replace(self, in_images=True).software(stage, sha256)
        return digest

    def launcher(self, stage: str, resource: str) -> str:
        """What starts the stage's ranks: its image's own launcher, or else the job's resource."""
        return str(self._settings(stage).get("launcher", resource)) if self.in_images else resource

    def base_file(self, stage: str) -> Path | None:
        """The SIF that the stage's image is built on, unless that is a folder or in a registry."""
        base = Path(self._settings(stage).get("base", REGISTRY)).expanduser()
        return base if base.is_file() else None

    def build_arguments(self, stage: str) -> list[str]:
        """What `apptainer build` needs to depart from the definition's defaults."""
        settings = self._settings(stage)
        arguments = {"cuda": "ON"} if settings.get("cuda") else {}
        if stage == "python" and (certificates := os.environ.get("PIP_CERT")):
            arguments["certificates"] = certificates
        if (base := settings.get("base", "")).startswith(REGISTRY):
            arguments |= {"bootstrap": "docker", "base": base.removeprefix(REGISTRY)}
        elif base:
            arguments |= {"bootstrap": "localimage", "base": str(Path(base).expanduser().resolve())}
        return [f"--build-arg={key}={value}" for key, value in arguments.items()]

    def check(self, stage: str, on_ranks: bool) -> None:
        """Raise `InputError` unless jobs of this stage will be able to start."""
        if self.in_images:
            self._check_image(stage)
        elif stage in _COMPILED and self.executable(stage) is None:
            program = PROGRAMS[_COMPILED[stage]]
            raise InputError(
                f"The solver {_COMPILED[stage]} needs {program.command[0]} on the PATH. Build it "
                f"{program.how_to_build}; or run it in an image, with --sdm apptainer. {GUIDE}"
            )
        elif stage == "python" and on_ranks and importlib.util.find_spec("mpi4py") is None:
            raise InputError(
                f"ranks: run `pip install mpi4py`, or use an image, with --sdm apptainer. {GUIDE}"
            )

    def _check_image(self, stage: str) -> None:
        if shutil.which("apptainer") is None:
            raise InputError(f"--sdm apptainer needs the command apptainer on the PATH. {GUIDE}")
        settings = self._settings(stage)
        if "file" in settings:
            if settings.keys() - {"file", "launcher"}:
                raise InputError(
                    f"images.{stage}: a ready `file` is not built, so give it alone, or with "
                    "nothing but a `launcher`."
                )
            if not Path(settings["file"]).expanduser().is_file():
                raise InputError(
                    f"images.{stage}.file: there is no file {settings['file']!r}. Without this "
                    f"key, the workflow builds the image from containers/{stage}.def. {GUIDE}"
                )
        base = settings.get("base", REGISTRY)
        if not base.startswith(REGISTRY) and not Path(base).expanduser().exists():
            raise InputError(
                f"images.{stage}.base: there is no folder or SIF {base!r}. "
                f"An image in a registry is written {REGISTRY}NAME:TAG. {GUIDE}"
            )

    def _settings(self, stage: str) -> Settings:
        settings: Settings = self.images.get(stage, {})
        return settings
