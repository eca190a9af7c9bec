"""One run of a subcommand: check the outputs, read, and at the end write and print."""

import os
import re
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import magscale
from magscale.api.results import Stats
from magscale.cli import console
from magscale.cli.flags import Shared
from magscale.errors import ConvergenceError, InputError
from magscale.geometry import build_space
from magscale.io import (
    Dataset,
    Provenance,
    check_output,
    check_result_path,
    read_dataset,
    write_result,
)
from magscale.io.provenance import strict_json
from magscale.machine import peak_memory

Report = dict[str, Any]
Answer = TypeVar("Answer")


class Run:
    """`outputs` maps each kind of table to its path, or to None if it is not wanted."""

    def __init__(
        self,
        command: str,
        shared: Shared,
        files: Sequence[str],
        outputs: Mapping[str, Path | None],
        *,
        checkpoint: Path | None = None,
        abundance: str | None = None,
    ) -> None:
        self.command, self.shared = command, shared
        self.outputs = {kind: path for kind, path in outputs.items() if path is not None}
        self._check_outputs(files, checkpoint)
        self.read_options = shared.read_options(abundance)
        self.datasets = [self._read(file) for file in files]
        if "weights" in self.outputs:
            check_output(self.outputs["weights"], size=8 * len(self.datasets[0].values))
        self._solve_warnings: list[str] = []
        self._start, self._cpu_start = time.perf_counter(), time.process_time()

    def _check_outputs(self, files: Sequence[str], checkpoint: Path | None) -> None:
        paths = list(self.outputs.values())
        for path in paths:
            check_result_path(path, files)
        if checkpoint is not None:
            check_output(checkpoint, files)
            paths.append(checkpoint)
        places = [os.path.realpath(path) for path in paths]
        for path, place in zip(paths, places, strict=True):
            if places.count(place) > 1:
                raise InputError(f"{path} is named for two outputs. Give each a name of its own.")

    def _read(self, file: str) -> Dataset:
        dataset = read_dataset(file, self.read_options)
        for warning in dataset.warnings:  # before the solve, while it is cheap to stop
            console.tell("warning", warning)
        return dataset

    def ask(
        self,
        question: Callable[..., Answer],
        *arguments: object,
        dataset: Dataset | None = None,
        **keywords: object,
    ) -> Answer:
        """Put a question of the library to a data set, by default the first."""
        dataset = dataset or self.datasets[0]
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default", RuntimeWarning)
                answer = question(
                    dataset.values, *arguments, **keywords, **self.shared.library_keywords()
                )
        except (InputError, ConvergenceError) as error:
            raise type(error)(_in_terms_of_the_file(str(error), dataset)) from None
        for warning in caught:
            console.tell("warning", str(warning.message))
            self._solve_warnings.append(str(warning.message))
        return answer

    def report(self, dataset: Dataset, stats: Stats | None, answer: Report) -> Report:
        """The JSON object for `answer`. A question that solves nothing has no `stats`."""
        n = int(dataset.kept.sum())
        seconds = stats.seconds if stats else time.perf_counter() - self._start
        distinct = stats.distinct if stats else build_space(dataset.values, self.shared.metric).n
        return {
            "command": self.command,
            "n": n,
            "dimension": None if dataset.options.precomputed else dataset.values.shape[1],
            **answer,
            "seconds": seconds,
            **(_solve_report(stats) if stats else {}),
            "metric": self.shared.metric,
            "distinct": distinct,
            "copies": n - distinct,
            "dropped": len(dataset.kept) - n,
            "coordinates": dataset.coordinates,
            "labels": list(dataset.labels),
            "cpu_seconds": time.process_time() - self._cpu_start,
            "peak_memory_bytes": peak_memory(),
            "input": dataset.name,
            "input_sha256": dataset.sha256,
            "notes": dataset.notes,
            "warnings": [*dataset.warnings, *self._solve_warnings],
            "version": magscale.__version__,
        }

    def finish(self, report: Report, summary: str, tables: Mapping[str, Any], **asked: Any) -> None:
        """Store the wanted `tables`, then print. `asked` holds the subcommand's own options."""
        options = {**asked, **self.shared.library_keywords(), **asdict(self.read_options)}
        del options["progress"], options["comm"]
        inputs = {dataset.name: dataset.sha256 for dataset in self.datasets}
        failures = []
        for kind, path in self.outputs.items():
            try:
                write_result(path, tables[kind](), Provenance(kind, inputs, options, report))
            except OSError as error:
                failures.append(f"cannot write {path}: {error.strerror or error}.")
            except MemoryError:
                failures.append(f"cannot write {path}: out of memory.")
            else:
                summary += f"\nwrote {console.printable(str(path))}"
        # Printed even after a failed write: it may have taken hours to find.
        console.show(strict_json(report) if self.shared.json else summary)
        if failures:
            raise OSError(f"{' '.join(failures)} An earlier file of that name is unchanged.")


def _solve_report(stats: Stats) -> Report:
    return {
        "solver": stats.solver,
        "evaluations": len(stats.trace),
        "first_evaluation_seconds": stats.trace[0].seconds if stats.trace else None,
        "float32_products": stats.float32_products,
        "float64_products": stats.float64_products,
        "threads": stats.threads,
        "ranks": stats.ranks,
        "device": stats.device,
    }


def _in_terms_of_the_file(message: str, dataset: Dataset) -> str:
    """The library calls its array X and counts from 0; the user has a file with lines."""
    message = re.sub(r"^X\b|(?<=\d of )X\b", lambda _: dataset.name, message)
    if dataset.values.ndim == 2 and not re.search(r"\b[Rr]ows \d", message):
        return re.sub(
            r"\b[Rr]ow (\d+)(?:, column (\d+))?",
            lambda found: dataset.locate(int(found[1]), int(found[2]) if found[2] else None),
            message,
        )
    if re.search(r"\b[Rr]ows? \d", message):
        message += " These positions count from 0, without names or dropped rows."
    return message
