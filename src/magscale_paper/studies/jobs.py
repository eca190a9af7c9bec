"""Run a study, and store its table, summary and figure."""

import importlib
import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from magscale.io import CREATOR, Provenance, atomic_write, file_sha256, read_result, write_result


def with_defaults(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    arguments = inspect.signature(_module(name).measure).bind(**settings)
    arguments.apply_defaults()
    return arguments.arguments


def measure_study(name: str, settings: Mapping[str, Any], path: Path) -> None:
    """Store the study's table, with every setting that made it, defaults included."""
    provenance = Provenance(kind=f"study {name}", options=with_defaults(name, settings))
    write_result(path, _module(name).measure(**settings), provenance)


def join_blocks(blocks: Sequence[Path], path: Path) -> None:
    """Store the cutoff law's blocks as one table. A sample that two blocks hold counts once."""
    tables, origins = zip(*map(read_result, blocks), strict=True)
    joined = pd.concat([table.to_pandas() for table in tables])
    provenance = Provenance(
        kind=origins[0].kind,
        inputs={block.name: file_sha256(block) for block in blocks},
        options={"grid": [origin.options for origin in origins]},
    )
    samples = joined.drop_duplicates(["points", "dimension", "run"]).reset_index(drop=True)
    write_result(path, samples, provenance)


def present_study(name: str, path: Path, summary: Path, figure: Path) -> None:
    """Store the summary and the figure of the table at `path`."""
    study = _module(name)
    stored, origin = read_result(path)
    table = stored.to_pandas()
    provenance = Provenance(
        kind=f"study {name} summary", inputs={path.name: file_sha256(path)}, options=origin.options
    )
    write_result(summary, study.summarise(table), provenance)
    with atomic_write(figure) as stream:
        study.draw(table).savefig(stream, format="png", metadata={"Creator": CREATOR})


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{name}")
