"""One use of a subcommand: check the outputs, read, ask, and at the end write and print."""

import os
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import magscale
from magscale.api.results import Stats
from magscale.arrays import Floats, Indices
from magscale.cli import console
from magscale.cli.flags import Flags
from magscale.cli.ranks import current_leader
from magscale.cli.readable import paragraph
from magscale.errors import InputError, MagscaleError
from magscale.frontend import questions
from magscale.frontend.answer import Answer
from magscale.frontend.count_files import own_columns, read_counts, separate_table
from magscale.frontend.matching import by_position, coordinate_names
from magscale.frontend.named_data import NamedData
from magscale.io import (
    Dataset,
    Provenance,
    ReadOptions,
    check_output,
    check_result_path,
    read_dataset,
    write_result,
)
from magscale.io.figures import Drawing, check_figure_path, write_figure
from magscale.io.provenance import strict_json
from magscale.io.reading.table import as_text
from magscale.machine import peak_memory
from magscale.present.fonts import fit_fonts
from magscale.present.wording import as_flag, in_terms_of_the_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Report = dict[str, Any]

HEAVIEST_LISTED = 10

# The JSON key of each column of a curve that is printed.
SERIES = {
    "scale": "scales",
    "magnitude": "magnitudes",
    "residual": "residuals",
    "spread": "spreads",
    "order": "orders",
    "diversity": "diversities",
}


class CommandRun:
    """`outputs` maps each kind of table to its path, or to None if it is not wanted.

    The kind "plot" is the figure of `--plot`, and `finish` is given a function that draws it.
    `new` is a last file whose rows are measured against the first's, and so never a square matrix.
    `counts` is the file with the counts of several communities, which may be the first's own. Then
    `abundance` names its columns, and otherwise one column of each file.
    """

    def __init__(
        self,
        command: str,
        flags: Flags,
        files: Sequence[str],
        outputs: Mapping[str, Path | None],
        *,
        checkpoint: Path | None = None,
        abundance: Sequence[str] = (),
        new: str | None = None,
        counts: str | None = None,
    ) -> None:
        self.command, self.flags = command, flags
        self._files = [*files, *filter(None, [new])]
        self.outputs = {kind: path for kind, path in outputs.items() if path is not None}
        self._check_outputs([*files, *filter(None, (new, counts))], checkpoint)
        self.read_options = flags.read_options(abundance[0] if abundance and not counts else None)
        if counts is None:
            self.datasets = [self._read(file, self.read_options) for file in files]
        else:
            self.datasets = self._read_with_counts(files[0], counts, abundance)
        if new is not None:
            self.datasets.append(self._read(new, replace(self.read_options, precomputed=False)))
        for kind in self.outputs.keys() & {"weights", "novelty"}:
            check_output(self.outputs[kind], size=8 * self.datasets[-1].values.shape[0])
        self._inquiries = [self._inquiry(dataset) for dataset in self.datasets]
        self._start, self._cpu_start = time.perf_counter(), time.process_time()

    def _check_outputs(self, files: Sequence[str], checkpoint: Path | None) -> None:
        paths = list(self.outputs.values())
        for kind, path in self.outputs.items():
            (check_figure_path if kind == "plot" else check_result_path)(path, files)
        if checkpoint is not None:
            check_output(checkpoint, files)
            paths.append(checkpoint)
        places = [os.path.realpath(path) for path in paths]
        for path, place in zip(paths, places, strict=True):
            if places.count(place) > 1:
                raise InputError(f"{path} is named for two outputs. Give each a name of its own.")

    def _read(self, file: str, options: ReadOptions) -> Dataset:
        dataset = read_dataset(file, options)
        for warning in dataset.warnings:  # before the solve, while it is cheap to stop
            console.tell("warning", warning.spelled(as_flag))
        return dataset

    def _read_with_counts(self, file: str, counts: str, columns: Sequence[str]) -> list[Dataset]:
        options, together = self.read_options, counts == file
        table = read_counts(counts, (own_columns if together else separate_table)(options, columns))
        if together:
            options = replace(options, exclude=(*options.exclude, *columns))
        points = self._read(file, options)
        for warning in table.warnings:
            if warning not in points.warnings:
                console.tell("warning", warning.spelled(as_flag))
        return [points, table]

    def _inquiry(self, dataset: Dataset) -> NamedData:
        return NamedData(
            dataset.name,
            dataset.values,
            dataset.abundance,
            self.flags.options,
            warn=partial(self._warn, dataset),
            progress=True,
            comm=current_leader.get(),
        )

    def _warn(self, dataset: Dataset, message: str) -> None:
        named = len(self.datasets) > 1 and dataset.name not in message
        console.tell("warning", f"{dataset.name}: {message}" if named else message)

    def ask(self, question: str, **arguments: object) -> Answer:
        """Put a question to the data sets. An error speaks of their files."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            arguments = by_position(question, arguments, self.datasets)
        for warning in caught or ():
            self._inquiries[0].warn_once(str(warning.message))
        coordinates = [coordinate_names(dataset) for dataset in self.datasets]
        try:
            return questions.answer(question, self._inquiries, arguments, coordinates)
        except MagscaleError as error:
            named = {dataset.name: dataset for dataset in reversed(self.datasets)}
            if error.dataset is None:
                raise
            message = in_terms_of_the_file(error, named[error.dataset], len(named) > 1)
            raise type(error)(message, kind=error.kind) from None

    def report(self, answer: Answer, index: int = 0) -> Report:
        """The JSON object for an answer about one data set, by default the first."""
        about, stats = self.input_report(index), answer.stats
        seconds = stats.seconds if stats else time.perf_counter() - self._start
        distinct = stats.distinct if stats else answer.measured[index].count_distinct()
        return {
            "command": self.command,
            **about,
            **answer.facts,
            **{key: answer.curve[name] for name, key in SERIES.items() if name in answer.curve},
            "seconds": seconds,
            **(_solve_report(stats) if stats else {}),
            "metric": self.flags.options.metric,
            "distinct": distinct,
            "copies": about["n"] - distinct,
            "cpu_seconds": time.process_time() - self._cpu_start,
            "peak_memory_bytes": peak_memory(),
            "version": magscale.__version__,
        }

    def input_report(self, index: int) -> Report:
        """The part of a report that says what was read."""
        dataset = self.datasets[index]
        n = int(dataset.kept.sum())
        return {
            "n": n,
            "dimension": None if dataset.options.precomputed else dataset.values.shape[1],
            "dropped": len(dataset.kept) - n,
            "coordinates": dataset.coordinates,
            "coordinates_numbered": dataset.numbered,
            "labels": list(dataset.labels),
            "input": dataset.name,
            "input_sha256": dataset.sha256,
            "notes": [note.spelled(as_flag) for note in dataset.notes],
            "warnings": [
                *(each.spelled(as_flag, counting=False) for each in dataset.warnings),
                *self._inquiries[index].warnings,
            ],
        }

    def listed_rows(self, index: int, positions: Indices, **columns: Floats) -> list[Report]:
        """For some kept rows of a data set, their numbers in the file, `columns` and labels."""
        dataset = self.datasets[index]
        rows = np.flatnonzero(dataset.kept)[positions]
        labels = {
            name: as_text(each.take(rows)).to_pylist() for name, each in dataset.labels.items()
        }
        return [
            {
                "row": int(row),
                **{name: float(values[at]) for name, values in columns.items()},
                "labels": {name: values[at] for name, values in labels.items()},
            }
            for at, row in enumerate(rows)
        ]

    def heaviest_rows(self, **column: Floats) -> list[Report]:
        """The `listed_rows` of the first data set that have the largest positive values."""
        ((name, values),) = column.items()
        rows = np.argsort(-values, kind="stable")[:HEAVIEST_LISTED]
        rows = rows[values[rows] > 0] if values.max() > 0 else rows
        return self.listed_rows(0, rows, **{name: values[rows]})

    def advice_on_scale(self, report: Report, subcommand: str) -> str:
        """The end of a summary, if the weights at the cutoff say little: a better command."""
        if not report.get("saturation"):
            return ""
        if (scale := report["suggested_scale"]) is None:
            return paragraph(report["saturation"])
        line = self.flags.command_line(subcommand, self._files, "--scale", f"{scale:g}")
        return (
            paragraph(f"{report['saturation']} To use it, run:") + f"\n  {console.printable(line)}"
        )

    def finish(self, report: Report, summary: str, tables: Mapping[str, Any], **asked: Any) -> None:
        """Store the wanted `tables`, then print. `asked` holds the subcommand's own options.

        Each entry of `tables` is a function that makes a table, or for "plot" draws on given axes.
        """
        options = {**asked, **asdict(self.flags.options), **asdict(self.read_options)}
        inputs = {dataset.name: dataset.sha256 for dataset in self.datasets}
        failures, written = [], []
        # The figure comes last, so that a fault in drawing costs no table.
        for kind, path in sorted(self.outputs.items(), key=lambda output: output[0] == "plot"):
            try:
                if kind == "plot":
                    _save_figure(path, tables[kind])
                else:
                    write_result(path, tables[kind](), Provenance(kind, inputs, options, report))
            except OSError as error:
                failures.append(f"cannot write {path}: {error.strerror or error}.")
            except MemoryError:
                failures.append(f"cannot write {path}: out of memory.")
            else:
                written.append(f"wrote {console.printable(str(path))}")
        summary = "\n".join([summary, "", *written]) if written else summary
        # Printed even after a failed write: it may have taken hours to find.
        console.show(strict_json(report) if self.flags.json else summary)
        if failures:
            raise OSError(f"{' '.join(failures)} An earlier file of that name is unchanged.")


def _save_figure(path: Path, draw: Drawing) -> None:
    def draw_legibly(ax: "Axes") -> None:
        draw(ax)
        fit_fonts(ax)

    with (
        warnings.catch_warnings(record=True, action="default") as caught,
        np.errstate(all="ignore"),
    ):
        try:
            write_figure(path, draw_legibly)
        except (ValueError, OverflowError) as error:  # values near the limits of float64
            raise OSError(f"the values cannot be drawn ({error})") from None
    for warning in caught or []:
        console.tell("warning", f"{path}: {warning.message}")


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
