"""Where a run's files lie in its results folder."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from magscale.errors import InputError
from magscale.pipeline.store.folder import DATASETS, STUDIES
from magscale.questions import COMPARE, KEYS

DEFAULT_FOLDER = "results"
# Each holds a table for every data set that asks the question of that key.
ANSWER_FOLDERS = tuple(key for key in KEYS if key != COMPARE.key)
# Snakemake would find a {wildcard} or <variable> in a path that has one of these.
SNAKEMAKE_SIGNS = re.compile("[{}<>]")
_SIGNS_OF_A_RUN = (
    "datasets/*/rows.parquet",
    "logs/*_dataset",
    "logs/*_image",
    "logs/study_*.log",
    "logs/measure_cutoff_law",
    "store/about.json",
)
_ANSWERS = (
    "datasets",
    "weights",
    "traces",
    "checks",
    *ANSWER_FOLDERS,
    "comparison.parquet",
    "studies",
)
# The files and folders that are published from the store.
NAMES = (*_ANSWERS, *DATASETS.reports, *STUDIES.reports)


@dataclass(frozen=True)
class ResultsFolder:
    """The folder that the key `results` names."""

    root: Path

    @classmethod
    def checked(cls, name: str = DEFAULT_FOLDER) -> Self:
        """Raise `InputError` for a folder that Snakemake cannot use, or that is not a run's own."""
        root = Path(name).expanduser()
        if SNAKEMAKE_SIGNS.search(str(root)) or str(root).startswith("-"):
            raise InputError(
                f"results: Snakemake cannot use {name!r}. Choose a name without the signs "
                "{ } < >, that does not begin with a hyphen."
            )
        nearest = next(path for path in (root, *root.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"results: {str(nearest)!r} is a file. Name a folder.")
        if root != Path(DEFAULT_FOLDER) and _holds_other_files(root):
            raise InputError(
                f"results: the folder {name!r} holds other files, which a run could overwrite. "
                "Name a new or empty folder, or that of an earlier run."
            )
        return cls(root)

    def path(self, name: str) -> str:
        """As text, which may hold Snakemake's wildcards."""
        return str(self.root / name)

    def points(self, dataset: str) -> str:
        return self.path(f"datasets/{dataset}/points.npy")


def moved_folder(name: str, move: Callable[[str], str]) -> str:
    """Where the results folder `name` lies once each of its paths has gone through `move`."""
    root = Path(name).expanduser()
    moved = Path(move(str(root / "logs"))).parent
    if any(Path(move(f"{root / each}/")) != moved / each for each in (*NAMES, "logs")):
        raise InputError(
            f"replace_prefix: the files in {name!r} must stay together under their names. "
            "Replace the whole folder, or name another with the key `results`."
        )
    return str(moved)


def _holds_other_files(root: Path) -> bool:
    """Whether the folder has visible files, and none that only a run writes."""
    return any(root.glob("[!.]*")) and not any(any(root.glob(sign)) for sign in _SIGNS_OF_A_RUN)
